/* Lua counts instructions only between calls of its libraries. Some of their functions can take
 * much longer than their input suggests, or allocate nothing while they loop. This puts a guard
 * before each of those, which charges the work to the budget in advance. For the state's thread. */
#pragma once

#include <lua.h>

/* Each changes the library on top of the stack. */
void guards_protect_strings(lua_State *lua);
void guards_protect_tables(lua_State *lua);
