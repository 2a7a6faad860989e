/* The functions that an expression has beside Lua's own: round, clamp, bit, split, date and
 * duration. For the state's thread. */
#pragma once

#include <lua.h>

/* Adds them to the table on top of the stack. */
void functions_add(lua_State *lua);
