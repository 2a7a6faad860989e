#include "expression/convert.h"

#include "base/json.h"

#include <lauxlib.h>
#include <math.h>

void convert_to_lua(lua_State *lua, const json_t *value)
{
    const char *key;
    size_t index;
    json_t *member;
    luaL_checkstack(lua, 3, NULL);
    switch (value ? json_typeof(value) : JSON_NULL) {
    case JSON_NULL: lua_pushnil(lua); break;
    case JSON_TRUE:
    case JSON_FALSE: lua_pushboolean(lua, json_is_true(value)); break;
    case JSON_INTEGER: lua_pushinteger(lua, json_integer_value(value)); break;
    case JSON_REAL: lua_pushnumber(lua, json_real_value(value)); break;
    case JSON_STRING:
        lua_pushlstring(lua, json_string_value(value), json_string_length(value));
        break;
    case JSON_ARRAY:
        lua_createtable(lua, (int)json_array_size(value), 0);
        json_array_foreach (value, index, member) {
            convert_to_lua(lua, member);
            lua_rawseti(lua, -2, (lua_Integer)index + 1);
        }
        break;
    case JSON_OBJECT:
        lua_createtable(lua, 0, (int)json_object_size(value));
        json_object_foreach ((json_t *)value, key, member) {
            convert_to_lua(lua, member);
            lua_setfield(lua, -2, key);
        }
        break;
    }
}

struct conversion {
    lua_State *lua;
    size_t size; /* so far; this also ends a table that holds itself many times */
    struct error *error;
};

static json_t *refuse(const struct conversion *conversion, const char *what)
{
    error_set(conversion->error, ERROR_BAD_VALUE, "it gives %s", what);
    return NULL;
}

static json_t *from_number(const struct conversion *conversion)
{
    lua_Number number = lua_tonumber(conversion->lua, -1);
    if (lua_isinteger(conversion->lua, -1))
        return json_integer(lua_tointeger(conversion->lua, -1));
    if (!isfinite(number))
        return refuse(conversion, "no finite number; check for a division by zero");
    bool is_whole = number == trunc(number) && fabs(number) < 1e15;
    return is_whole ? json_integer((json_int_t)number) : json_real(number);
}

static json_t *from_value(struct conversion *conversion, int depth);

static int compare_keys(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Lua's order of members changes from run to run, and a device's payload should not. Takes the
 * reference. */
static json_t *with_sorted_keys(json_t *object)
{
    const char **keys = xalloc((json_object_size(object) + 1) * sizeof *keys);
    json_t *sorted = json_object();
    size_t count = 0;
    const char *key;
    json_t *member;
    json_object_foreach (object, key, member)
        keys[count++] = key;
    qsort(keys, count, sizeof *keys, compare_keys);
    for (size_t i = 0; i < count; i++)
        json_object_set(sorted, keys[i], json_object_get(object, keys[i]));
    free(keys);
    json_decref(object);
    return sorted;
}

/* Adds the member whose key and value are on top of the stack. */
static bool add_member(struct conversion *conversion, json_t *table, int depth)
{
    lua_State *lua = conversion->lua;
    json_t *member = from_value(conversion, depth + 1);
    if (!member)
        return false;
    conversion->size += lua_rawlen(lua, -2);
    if (json_is_array(table) && lua_isinteger(lua, -2) &&
        json_array_set(table, (size_t)lua_tointeger(lua, -2) - 1, member) == 0) {
        json_decref(member);
        return true;
    }
    const char *key = lua_type(lua, -2) == LUA_TSTRING ? lua_tostring(lua, -2) : NULL;
    return json_object_set_new(table, key, member) == 0 ||
           refuse(conversion, "a table that is neither a list nor an object with names") != NULL;
}

static json_t *from_table(struct conversion *conversion, int depth)
{
    lua_State *lua = conversion->lua;
    lua_Unsigned length = lua_rawlen(lua, -1);
    if (depth == JSON_DEPTH_LIMIT || length > RESULT_SIZE_LIMIT || !lua_checkstack(lua, 3))
        return refuse(conversion, "a table that is too long or nested too deeply");
    json_t *table = length ? json_array() : json_object();
    for (lua_Unsigned i = 0; i < length; i++)
        json_array_append_new(table, json_null());
    conversion->size += (size_t)length;
    for (lua_pushnil(lua); lua_next(lua, -2); lua_pop(lua, 1)) {
        if (!add_member(conversion, table, depth)) {
            lua_pop(lua, 2);
            json_decref(table);
            return NULL;
        }
    }
    return length ? table : with_sorted_keys(table);
}

static json_t *from_value(struct conversion *conversion, int depth)
{
    lua_State *lua = conversion->lua;
    conversion->size += 1 + (lua_type(lua, -1) == LUA_TSTRING ? lua_rawlen(lua, -1) : 0);
    if (conversion->size > RESULT_SIZE_LIMIT)
        return refuse(conversion, "over 16 KiB; shorten the result");
    switch (lua_type(lua, -1)) {
    case LUA_TNIL: return json_null();
    case LUA_TBOOLEAN: return json_boolean(lua_toboolean(lua, -1));
    case LUA_TNUMBER: return from_number(conversion);
    case LUA_TSTRING: return json_text(lua_tostring(lua, -1));
    case LUA_TTABLE: return from_table(conversion, depth);
    default: return refuse(conversion, "a function or a library, not a value; call it with ()");
    }
}

json_t *convert_from_lua(lua_State *lua, struct error *error)
{
    return from_value(&(struct conversion){lua, 0, error}, 0);
}
