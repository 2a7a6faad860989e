#include "expression/functions.h"

#include "base/clock.h"
#include "base/memory.h"
#include "expression/budget.h"

#include <ctype.h>
#include <lauxlib.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

/* As seconds, this would be in the year 5138, and as milliseconds it is in 1973. */
#define FIRST_MILLISECONDS 1e11
#define LAST_SECOND 253402300799.0 /* of the year 9999 */

static lua_Number check_finite(lua_State *lua, int argument)
{
    lua_Number number = luaL_checknumber(lua, argument);
    luaL_argcheck(lua, isfinite(number), argument, "it is not a finite number");
    return number;
}

/* Halves go away from zero. 1.005 is stored as a little less, so the product is first cut to the
 * digits that a person would have written. */
static int call_round(lua_State *lua)
{
    lua_Number number = check_finite(lua, 1);
    lua_Integer digits = luaL_optinteger(lua, 2, 0);
    luaL_argcheck(lua, digits >= -15 && digits <= 15, 2, "give -15 to 15 digits");
    if (lua_isinteger(lua, 1) && !digits) {
        lua_settop(lua, 1);
        return 1;
    }
    double factor = pow(10, (double)digits);
    char text[32];
    snprintf(text, sizeof text, "%.15g", number * factor);
    double whole = round(strtod(text, NULL)) + 0.0; /* The sum turns -0 into 0. */
    double rounded = digits < 0 ? whole * pow(10, (double)-digits) : whole / factor;
    lua_Integer integer;
    if (digits <= 0 && lua_numbertointeger(rounded, &integer))
        lua_pushinteger(lua, integer);
    else
        lua_pushnumber(lua, isfinite(rounded) ? rounded : number);
    return 1;
}

static int call_clamp(lua_State *lua)
{
    lua_Number number = luaL_checknumber(lua, 1);
    lua_Number low = luaL_checknumber(lua, 2);
    lua_Number high = luaL_checknumber(lua, 3);
    luaL_argcheck(lua, low <= high, 3, "it is below the low limit");
    int chosen = number > high ? 3 : 1;
    if (number < low)
        chosen = 2;
    if (lua_type(lua, chosen) == LUA_TSTRING)
        lua_stringtonumber(lua, lua_tostring(lua, chosen));
    else
        lua_pushvalue(lua, chosen);
    return 1;
}

static int call_bit(lua_State *lua)
{
    lua_Unsigned word = (lua_Unsigned)luaL_checkinteger(lua, 1);
    lua_Integer index = luaL_checkinteger(lua, 2);
    luaL_argcheck(lua, index >= 0 && index < 64, 2, "the bits are 0 to 63");
    lua_pushinteger(lua, (lua_Integer)(word >> index & 1));
    return 1;
}

static int call_split(lua_State *lua)
{
    size_t size;
    size_t separator_size;
    const char *text = luaL_checklstring(lua, 1, &size);
    const char *separator = luaL_checklstring(lua, 2, &separator_size);
    const char *end = text + size;
    luaL_argcheck(lua, separator_size > 0, 2, "the separator is empty");
    budget_charge(lua, size / 8);
    lua_newtable(lua);
    for (lua_Integer index = 1;; index++) {
        const char *next = memmem(text, (size_t)(end - text), separator, separator_size);
        lua_pushlstring(lua, text, (size_t)((next ? next : end) - text));
        lua_rawseti(lua, -2, index);
        if (!next)
            return 1;
        text = next + separator_size;
    }
}

/* Reads "Z", "+01:00", "+0100" or "+01". Returns false for anything else. */
static bool parse_zone(const char *text, long *offset)
{
    struct tm zone = {0};
    const char *rest = strptime(text, "%z", &zone);
    *offset = zone.tm_gmtoff;
    return rest && !*rest;
}

/* A text without a zone is in local time. */
static bool parse_iso_time(const char *text, time_t *time)
{
    struct tm fields = {.tm_isdst = -1};
    const char *rest = strptime(text, "%Y-%m-%d", &fields);
    if (rest && (*rest == 'T' || *rest == ' '))
        rest = strptime(rest + 1, "%H:%M", &fields);
    if (rest && *rest == ':')
        rest = strptime(rest + 1, "%S", &fields);
    if (rest && (*rest == '.' || *rest == ','))
        rest += 1 + strspn(rest + 1, "0123456789");
    long offset = 0;
    if (!rest || (*rest && !parse_zone(rest, &offset)))
        return false;
    *time = *rest ? timegm(&fields) - offset : clock_from_local(&fields);
    return true;
}

static time_t check_time(lua_State *lua, int argument)
{
    time_t time = (time_t)(clock_unix_ms() / 1000);
    /* A nil is an error, since a missing field must not look like the present. */
    if (lua_isnone(lua, argument))
        return time;
    if (lua_type(lua, argument) == LUA_TSTRING && !lua_isnumber(lua, argument)) {
        luaL_argcheck(lua, parse_iso_time(lua_tostring(lua, argument), &time), argument,
                      "it is no time such as 2025-01-31T14:05:00Z");
        return time;
    }
    lua_Number seconds = check_finite(lua, argument);
    if (seconds >= FIRST_MILLISECONDS)
        seconds /= 1000;
    luaL_argcheck(lua, fabs(seconds) <= LAST_SECOND, argument, "give Unix seconds or milliseconds");
    return (time_t)floor(seconds);
}

static int call_date(lua_State *lua)
{
    const char *format = luaL_checkstring(lua, 1);
    struct tm fields;
    char text[256];
    clock_to_local(check_time(lua, 2), &fields);
    budget_charge(lua, lua_rawlen(lua, 1));
    /* The format is the user's on purpose. It can only produce text, and no more than fits. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    size_t size = strftime(text, sizeof text, format, &fields);
#pragma GCC diagnostic pop
    luaL_argcheck(lua, size || !*format, 1, "the result is longer than 255 bytes");
    lua_pushlstring(lua, text, size);
    return 1;
}

static int call_duration(lua_State *lua)
{
    lua_Number given = check_finite(lua, 1);
    luaL_argcheck(lua, fabs(given) <= LAST_SECOND, 1, "it is too long");
    long long seconds = (long long)fabs(given);
    char text[40];
    snprintf(text, sizeof text, "%s%lld:%02lld:%02lld", given <= -1 ? "-" : "", seconds / 3600,
             seconds / 60 % 60, seconds % 60);
    lua_pushstring(lua, text);
    return 1;
}

void functions_add(lua_State *lua)
{
    static const luaL_Reg functions[] = {{"round", call_round}, {"clamp", call_clamp},
                                         {"bit", call_bit},     {"split", call_split},
                                         {"date", call_date},   {"duration", call_duration},
                                         {NULL, NULL}};
    luaL_setfuncs(lua, functions, 0);
}
