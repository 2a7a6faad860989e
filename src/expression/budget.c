#include "expression/budget.h"

#include "base/memory.h"

#include <lauxlib.h>
#include <time.h>

/* Most expressions end before the first look at the limits, and so pay nothing for it. */
enum { INSTRUCTIONS_PER_LOOK = 100 };

static struct budget *budget_of(lua_State *lua)
{
    void *budget;
    lua_getallocf(lua, &budget);
    return budget;
}

static void *allocate(void *context, void *block, size_t old_size, size_t size)
{
    struct budget *budget = context;
    if (!size) {
        free(block);
        return NULL;
    }
    /* Without a block, `old_size` is a type. Lua relies on shrinking never to fail. */
    size_t growth = block ? size - MIN(size, old_size) : size;
    if (budget->is_running && growth > ALLOCATION_LIMIT - budget->allocated) {
        budget->is_exceeded = true;
        return NULL;
    }
    if (budget->is_running)
        budget->allocated += growth;
    return xrealloc(block, size);
}

lua_State *budget_new_state(struct budget *budget)
{
    return lua_newstate(allocate, budget);
}

/* A single instruction can compare two long texts, so counting them is not enough. The wall clock
 * would not do, since a busy machine must not make an expression fail. */
static void check_processor_time(lua_State *lua)
{
    struct budget *budget = budget_of(lua);
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    micros now = SECONDS(time.tv_sec) + time.tv_nsec / 1000;
    if (!budget->started_at)
        budget->started_at = now;
    if (now - budget->started_at <= MILLISECONDS(PROCESSOR_LIMIT_MS))
        return;
    budget->is_exceeded = true;
    luaL_error(lua, "it needs over %d ms of processor time; simplify it", PROCESSOR_LIMIT_MS);
}

static void on_instructions(lua_State *lua, lua_Debug *where)
{
    (void)where;
    struct budget *budget = budget_of(lua);
    budget->instructions += INSTRUCTIONS_PER_LOOK;
    if (budget->instructions > INSTRUCTION_LIMIT) {
        budget->is_exceeded = true;
        luaL_error(lua, "it runs over %d instructions; check its loops", INSTRUCTION_LIMIT);
    }
    check_processor_time(lua);
}

void budget_start(lua_State *lua)
{
    *budget_of(lua) = (struct budget){.is_running = true};
    lua_sethook(lua, on_instructions, LUA_MASKCOUNT, INSTRUCTIONS_PER_LOOK);
}

void budget_stop(lua_State *lua)
{
    budget_of(lua)->is_running = false;
    lua_sethook(lua, NULL, 0, 0);
}

size_t budget_work_left(lua_State *lua)
{
    return WORK_LIMIT - budget_of(lua)->work;
}

void budget_charge(lua_State *lua, lua_Unsigned work)
{
    struct budget *budget = budget_of(lua);
    if (work > budget_work_left(lua)) {
        budget->is_exceeded = true;
        luaL_error(lua, "its string and table functions take over %d steps; simplify the pattern",
                   WORK_LIMIT);
    }
    budget->work += (size_t)work;
}
