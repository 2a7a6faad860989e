#include "expression/guards.h"

#include "base/memory.h"
#include "expression/budget.h"
#include "expression/pattern_cost.h"

#include <lauxlib.h>

/* Comparing or copying this many bytes counts as one step. */
enum { BYTES_PER_STEP = 64 };

/* Each guard has Lua's own function as its upvalue. Calling that directly keeps the function's name
 * in its error messages. */
static int call_original(lua_State *lua)
{
    return lua_tocfunction(lua, lua_upvalueindex(1))(lua);
}

/* `start_argument` is 0 for a function that always starts at the beginning. */
static struct pattern_search search_of(lua_State *lua, int start_argument)
{
    struct pattern_search search = {0};
    search.text = luaL_checklstring(lua, 1, &search.text_size);
    search.pattern = luaL_checklstring(lua, 2, &search.pattern_size);
    lua_Integer start = start_argument ? luaL_optinteger(lua, start_argument, 1) : 1;
    lua_Integer size = (lua_Integer)search.text_size;
    if (start < 0)
        start = start < -size ? 1 : size + start + 1;
    search.start = (size_t)MIN(MAX(start, 1) - 1, size + 1);
    return search;
}

static int search_within_budget(lua_State *lua, const struct pattern_search *search)
{
    budget_charge(lua, pattern_cost(search, budget_work_left(lua)));
    return call_original(lua);
}

static int guard_match(lua_State *lua)
{
    struct pattern_search search = search_of(lua, 3);
    search.may_anchor = true;
    return search_within_budget(lua, &search);
}

static int guard_find(lua_State *lua)
{
    struct pattern_search search = search_of(lua, 3);
    bool has_special = false;
    for (size_t i = 0; i < search.pattern_size && !has_special; i++)
        has_special = search.pattern[i] && strchr("^$*+?.([%-", search.pattern[i]);
    if (has_special && !lua_toboolean(lua, 4))
        return guard_match(lua);
    budget_charge(lua, (lua_Unsigned)search.text_size * search.pattern_size / BYTES_PER_STEP);
    return call_original(lua);
}

static int guard_gmatch(lua_State *lua)
{
    struct pattern_search search = search_of(lua, 3);
    search.finds_all = true;
    return search_within_budget(lua, &search);
}

/* A replacement such as "%0%0%0" is read again for each match, even if those are empty. */
static int guard_gsub(lua_State *lua)
{
    struct pattern_search search = search_of(lua, 0);
    search.finds_all = search.may_anchor = true;
    if (lua_type(lua, 3) == LUA_TSTRING)
        budget_charge(lua, (search.text_size + 1) * (lua_rawlen(lua, 3) / 8));
    /* A library function as the replacement runs no instruction that could be counted. */
    if (lua_iscfunction(lua, 3))
        budget_charge(lua, (search.text_size + 1) * 8);
    return search_within_budget(lua, &search);
}

static int guard_rep(lua_State *lua)
{
    budget_charge(lua, (lua_Unsigned)MAX(luaL_checkinteger(lua, 2), 0));
    return call_original(lua);
}

/* A table with a few scattered members can claim any length. */
static int guard_by_length(lua_State *lua)
{
    luaL_checktype(lua, 1, LUA_TTABLE);
    budget_charge(lua, lua_rawlen(lua, 1));
    return call_original(lua);
}

static int guard_insert(lua_State *lua)
{
    return lua_gettop(lua) == 2 ? call_original(lua) : guard_by_length(lua);
}

static int guard_move(lua_State *lua)
{
    lua_Integer first = luaL_checkinteger(lua, 2);
    lua_Integer last = luaL_checkinteger(lua, 3);
    if (first < last)
        budget_charge(lua, (lua_Unsigned)last - (lua_Unsigned)first);
    return call_original(lua);
}

/* Its upvalue is the user's function, or nil. */
static int compare_within_budget(lua_State *lua)
{
    budget_charge(lua, 4 + (lua_rawlen(lua, 1) + lua_rawlen(lua, 2)) / BYTES_PER_STEP);
    if (lua_isnil(lua, lua_upvalueindex(1))) {
        lua_pushboolean(lua, lua_compare(lua, 1, 2, LUA_OPLT));
        return 1;
    }
    lua_pushvalue(lua, lua_upvalueindex(1));
    lua_insert(lua, 1);
    lua_call(lua, 2, 1);
    return 1;
}

static int guard_sort(lua_State *lua)
{
    lua_settop(lua, 2);
    lua_pushcclosure(lua, compare_within_budget, 1);
    return guard_by_length(lua);
}

static void protect(lua_State *lua, const luaL_Reg *guards, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        lua_getfield(lua, -1, guards[i].name);
        lua_pushcclosure(lua, guards[i].func, 1);
        lua_setfield(lua, -2, guards[i].name);
    }
}

void guards_protect_strings(lua_State *lua)
{
    static const luaL_Reg guards[] = {{"find", guard_find},
                                      {"match", guard_match},
                                      {"gmatch", guard_gmatch},
                                      {"gsub", guard_gsub},
                                      {"rep", guard_rep}};
    protect(lua, guards, COUNT_OF(guards));
    lua_pushnil(lua);
    lua_setfield(lua, -2, "dump");
}

void guards_protect_tables(lua_State *lua)
{
    static const luaL_Reg guards[] = {{"insert", guard_insert},
                                      {"remove", guard_by_length},
                                      {"concat", guard_by_length},
                                      {"move", guard_move},
                                      {"sort", guard_sort}};
    protect(lua, guards, COUNT_OF(guards));
}
