/* Converts between JSON and Lua's values. For the state's thread. */
#pragma once

#include "base/error.h"

#include <lua.h>

enum { RESULT_SIZE_LIMIT = 16384 };

/* Pushes the value. NULL and null become nil, and lists start at 1. */
void convert_to_lua(lua_State *lua, const json_t *value);
/* The value on top of the stack, as a new reference; nil becomes null. Returns NULL with an error
 * for what JSON cannot hold, or for more than about RESULT_SIZE_LIMIT bytes. It raises no Lua
 * error. */
json_t *convert_from_lua(lua_State *lua, struct error *error);
