/* The limits of one evaluation. A Lua state that has been made here keeps to them. For the thread
 * of that state. */
#pragma once

#include "base/clock.h"

#include <lua.h>

enum {
    INSTRUCTION_LIMIT = 100000,
    ALLOCATION_LIMIT = 4 << 20, /* bytes, whether or not they are freed again */
    WORK_LIMIT = 2000000,       /* steps inside the libraries, where no instructions are counted */
    PROCESSOR_LIMIT_MS = 50,
};

struct budget {
    bool is_running; /* the limits apply only during an evaluation */
    bool is_exceeded;
    size_t instructions, allocated, work;
    micros started_at; /* on the thread's processor clock; 0 until the first look at it */
};

/* The budget must outlive the state. */
lua_State *budget_new_state(struct budget *budget);
void budget_start(lua_State *lua);
void budget_stop(lua_State *lua);
/* How much work is left. */
size_t budget_work_left(lua_State *lua);
/* Raises a Lua error if that is more than is left. */
void budget_charge(lua_State *lua, lua_Unsigned work);
