/* expression/ runs the users' Lua expressions.
 *
 * Users have many small wishes: a text from two fields, a time, a rounding. A key for each would
 * never end, so the configuration takes Lua expressions. An expression is pure: values in, one
 * value out. It runs in a thread that also serves others, so it must not be able to do harm or take
 * long.
 *
 * For example, a source has the expression `round(msg.t, 1) .. " °C"`. evaluator_parse() checks it
 * when the configuration is read. The MQTT thread compiles it once. For each message, it calls
 * evaluator_set_message() and evaluator_run(). Lua looks `round` and `msg` up in the expression's
 * environment, which is read_global() below, and the result comes back as the JSON text "21.5 °C".
 *
 * Nothing that an expression can reach leads to a file, a process, the network or a metatable, and
 * nothing that outlives a run can be changed. A payload only ever becomes a value, since there is
 * no `load`.
 *
 *     expression      finds out what a text reads, without running it
 *     evaluator       this file: the environment, compiling and running
 *     budget          the limits on instructions, memory and time
 *     guards          extends those limits into Lua's string and table functions
 *     pattern_cost    finds out how long a pattern would take
 *     functions       round, clamp, bit, split, date and duration
 *     convert         JSON to Lua, and back
 */
#include "expression/evaluator.h"

#include "base/queue.h"
#include "base/text.h"
#include "expression/budget.h"
#include "expression/convert.h"
#include "expression/functions.h"
#include "expression/guards.h"

#include <lauxlib.h>
#include <lualib.h>

#define CHUNK_NAME "line"
/* A program that keeps exceeding its limits would take all of its thread's time under a flood of
 * messages. After a few such runs in a row, it gets only one in this time. */
#define OVERRUN_PAUSE SECONDS(1)
/* Many such programs together get one run in this time. */
#define SHARED_OVERRUN_PAUSE MILLISECONDS(200)
/* The start of 2024. A host without a battery boots with an earlier date, and must not take that
 * for the time of day. */
#define EARLIEST_TRUE_TIME 1704067200

enum { FREE_OVERRUNS = 5 };
/* These stay at the bottom of the stack. */
enum { STACK_ENVIRONMENT = 1, STACK_HEIGHT = STACK_ENVIRONMENT };

struct program {
    const struct expression *expression;
    int reference; /* of its function, in the registry */
    micros overruns_paid_until;
    bool has_overrun; /* in its last run */
};

struct evaluator {
    lua_State *lua;
    struct budget budget;
    struct queue programs;
    micros overruns_paid_until; /* of all programs together */
    const json_t *message;
    bool has_converted_message; /* it is in the registry, under the evaluator's address */
    /* During a run. */
    const struct expression *expression;
    const struct operands *operands;
    json_t *operand; /* the last one read; kept here, since a Lua error would leak a local */
};

/* The environment. Its functions have the evaluator as their first upvalue. */

static struct evaluator *evaluator_of(lua_State *lua)
{
    return lua_touserdata(lua, lua_upvalueindex(1));
}

static bool fetch_operand(struct evaluator *evaluator, enum operand operand, const char *name)
{
    const struct operands *operands = evaluator->operands;
    json_decref(evaluator->operand);
    evaluator->operand = operands->read ? operands->read(operands->context, operand, name) : NULL;
    return evaluator->operand != NULL;
}

/* For `var` and `key`, whose operand is the second upvalue. */
static int read_member(lua_State *lua)
{
    struct evaluator *evaluator = evaluator_of(lua);
    enum operand operand = (enum operand)lua_tointeger(lua, lua_upvalueindex(2));
    const struct expression *expression = evaluator->expression;
    const json_t *names = operand == OPERAND_KEY ? expression->keys : expression->variables;
    const char *name = luaL_checkstring(lua, 2);
    bool is_named = false;
    for (size_t i = 0; i < json_array_size(names) && !is_named; i++)
        is_named = strcmp(json_string_value(json_array_get(names, i)), name) == 0;
    if (!is_named)
        return luaL_error(lua, "write the name out, as %s.NAME", operand_names[operand]);
    fetch_operand(evaluator, operand, name);
    convert_to_lua(lua, evaluator->operand);
    return 1;
}

static lua_Integer read_clock(enum operand operand)
{
    time_t now = (time_t)(clock_unix_ms() / 1000);
    struct tm fields;
    if (operand == OPERAND_NOW)
        return now;
    clock_to_local(now, &fields);
    if (operand == OPERAND_WEEKDAY)
        return fields.tm_wday ? fields.tm_wday : 7;
    return operand == OPERAND_HOUR ? fields.tm_hour : fields.tm_min;
}

static void push_operand(lua_State *lua, struct evaluator *evaluator, enum operand operand)
{
    if (operand == OPERAND_MESSAGE) {
        lua_rawgetp(lua, LUA_REGISTRYINDEX, evaluator);
    } else if (operand == OPERAND_TOPIC) {
        lua_pushstring(lua, evaluator->operands->topic);
    } else if (operand == OPERAND_VALUE) {
        convert_to_lua(lua, evaluator->operands->value);
    } else if (OPERAND_BIT(operand) & OPERANDS_OF_CLOCK) {
        lua_pushinteger(lua, read_clock(operand));
    } else {
        fetch_operand(evaluator, operand, NULL);
        convert_to_lua(lua, evaluator->operand);
    }
}

/* The second upvalue is the table of globals, in which an operand stands as its number. */
static int read_global(lua_State *lua)
{
    struct evaluator *evaluator = evaluator_of(lua);
    lua_pushvalue(lua, 2);
    int type = lua_rawget(lua, lua_upvalueindex(2));
    enum operand operand = (enum operand)lua_tointeger(lua, -1);
    if (type == LUA_TNIL ||
        (type == LUA_TNUMBER && !(evaluator->expression->operands & OPERAND_BIT(operand))))
        return luaL_error(lua, "\"%s\" is unknown here", luaL_tolstring(lua, 2, NULL));
    if (type == LUA_TNUMBER)
        push_operand(lua, evaluator, operand);
    return 1;
}

static int refuse_change(lua_State *lua)
{
    return luaL_error(lua, "an expression can change only its own locals");
}

/* Replaces the table or function on top of the stack by an object that reads from it, and that
 * cannot be changed. A table would not do, since `table.insert` could fill it. */
static void make_read_only(lua_State *lua)
{
    lua_newuserdatauv(lua, 0, 0);
    lua_createtable(lua, 0, 2);
    lua_rotate(lua, -3, -1);
    lua_setfield(lua, -2, "__index");
    lua_pushcfunction(lua, refuse_change);
    lua_setfield(lua, -2, "__newindex");
    lua_setmetatable(lua, -2);
}

static void add_library(lua_State *lua, const char *name, lua_CFunction open,
                        void (*protect)(lua_State *lua))
{
    luaL_requiref(lua, name, open, false);
    if (protect)
        protect(lua);
    make_read_only(lua);
    lua_setfield(lua, -2, name);
}

static void push_globals(lua_State *lua, struct evaluator *evaluator)
{
    static const char *const basics[] = {"tonumber", "tostring", "ipairs", "pairs", "type"};
    lua_newtable(lua);
    luaL_requiref(lua, LUA_GNAME, luaopen_base, false);
    for (size_t i = 0; i < COUNT_OF(basics); i++) {
        lua_getfield(lua, -1, basics[i]);
        lua_setfield(lua, -3, basics[i]);
    }
    lua_pop(lua, 1);
    add_library(lua, "math", luaopen_math, NULL);
    add_library(lua, "utf8", luaopen_utf8, NULL);
    add_library(lua, "string", luaopen_string, guards_protect_strings);
    add_library(lua, "table", luaopen_table, guards_protect_tables);
    functions_add(lua);
    for (enum operand operand = 0; operand < OPERAND_COUNT; operand++) {
        bool has_members = operand == OPERAND_VARIABLE || operand == OPERAND_KEY;
        if (has_members)
            lua_pushlightuserdata(lua, evaluator);
        lua_pushinteger(lua, operand);
        if (has_members) {
            lua_pushcclosure(lua, read_member, 2);
            make_read_only(lua);
        }
        lua_setfield(lua, -2, operand_names[operand]);
    }
}

struct evaluator *evaluator_new(void)
{
    struct evaluator *evaluator = xalloc(sizeof *evaluator);
    lua_State *lua = evaluator->lua = budget_new_state(&evaluator->budget);
    lua_pushlightuserdata(lua, evaluator);
    push_globals(lua, evaluator);
    lua_pushcclosure(lua, read_global, 2);
    make_read_only(lua);
    return evaluator;
}

void evaluator_free(struct evaluator *evaluator)
{
    if (!evaluator)
        return;
    for (struct program *program; (program = queue_pop(&evaluator->programs));)
        free(program);
    queue_free(&evaluator->programs);
    lua_close(evaluator->lua);
    json_decref(evaluator->operand);
    free(evaluator);
}

/* Compiling. */

/* Pushes the function, or else Lua's message. The line break ends a comment in the text. */
static bool load(lua_State *lua, const char *text)
{
    char *source = xformat("local _ENV = ...; return (%s\n)", text);
    int status = luaL_loadbufferx(lua, source, strlen(source), "=" CHUNK_NAME, "t");
    free(source);
    return status == LUA_OK;
}

/* Lua's message without its "line:1: ". */
static const char *message_on_top(lua_State *lua)
{
    const char *message = lua_tostring(lua, -1);
    if (!message)
        return "it has failed";
    const char *rest = text_starts_with(message, CHUNK_NAME ":") ? strstr(message, ": ") : NULL;
    return rest ? rest + strlen(": ") : message;
}

/* The habits of other languages are the usual cause of a syntax error. */
static const char *advice_for(const char *message)
{
    static const char *const habits[][2] = {
        {"near '!'", "; Lua writes ~= for !=, and the word not for !"},
        {"near '&'", "; Lua writes and"},
        {"near '|'", "; Lua writes or"},
        {"near '='", "; compare with =="},
        {"near '?'", "; choose with: condition and a or b"},
        {"near 'if'", "; choose with: condition and a or b"},
        {"near 'return'", "; write the expression alone"},
        {"symbol near ')'", "; something is missing there, or at the end"},
        {"')' expected",
         "; close each bracket, write and/or in small letters, and 1.5 with a point"},
    };
    for (size_t i = 0; i < COUNT_OF(habits); i++)
        if (strstr(message, habits[i][0]))
            return habits[i][1];
    return "";
}

struct expression *evaluator_parse(const char *text, unsigned allowed, struct error *error)
{
    if (strlen(text) > EXPRESSION_SIZE_LIMIT) {
        error_set(error, ERROR_TOO_LARGE, "it has over %d bytes; shorten it",
                  EXPRESSION_SIZE_LIMIT);
        return NULL;
    }
    struct budget unlimited = {0};
    lua_State *lua = budget_new_state(&unlimited);
    bool ok = load(lua, text);
    if (!ok)
        error_set(error, ERROR_BAD_VALUE, "syntax error: %s%s", message_on_top(lua),
                  advice_for(message_on_top(lua)));
    lua_close(lua);
    return ok ? expression_scan(text, allowed, error) : NULL;
}

struct program *evaluator_compile(struct evaluator *evaluator, const struct expression *expression)
{
    struct program *program = xalloc(sizeof *program);
    load(evaluator->lua, expression->text);
    /* Lua gives a chunk the real globals, which have `load`. They are hidden by the local _ENV, and
     * removed here as well. */
    lua_pushnil(evaluator->lua);
    lua_setupvalue(evaluator->lua, -2, 1);
    *program = (struct program){expression, luaL_ref(evaluator->lua, LUA_REGISTRYINDEX)};
    queue_push(&evaluator->programs, program);
    return program;
}

struct program *evaluator_compile_once(struct evaluator *evaluator,
                                       const struct expression *expression)
{
    for (size_t i = evaluator->programs.count; i; i--) {
        struct program *program = queue_at(&evaluator->programs, i - 1);
        if (program->expression == expression)
            return program;
    }
    return evaluator_compile(evaluator, expression);
}

/* Running. */

void evaluator_set_message(struct evaluator *evaluator, const json_t *message)
{
    evaluator->message = message;
    evaluator->has_converted_message = false;
}

/* Thousands of expressions may read one message, so it is converted once. Its size is limited
 * elsewhere, and does not count against an expression's budget. */
static void prepare_message(struct evaluator *evaluator, const struct expression *expression)
{
    if (!(expression->operands & OPERAND_BIT(OPERAND_MESSAGE)))
        return;
    if (!evaluator->has_converted_message) {
        convert_to_lua(evaluator->lua, evaluator->message);
        lua_rawsetp(evaluator->lua, LUA_REGISTRYINDEX, evaluator);
    }
    evaluator->has_converted_message = !expression->may_change_message;
}

static bool has_all_operands(struct evaluator *evaluator, const struct expression *expression)
{
    for (size_t i = 0; i < json_array_size(expression->variables); i++)
        if (!fetch_operand(evaluator, OPERAND_VARIABLE,
                           json_string_value(json_array_get(expression->variables, i))))
            return false;
    for (enum operand operand = OPERAND_PAGE; operand <= OPERAND_CONNECTED; operand++)
        if (expression->operands & OPERAND_BIT(operand) && !fetch_operand(evaluator, operand, NULL))
            return false;
    return !(expression->operands & OPERANDS_OF_CLOCK) ||
           read_clock(OPERAND_NOW) >= EARLIEST_TRUE_TIME;
}

static bool is_paused(const struct evaluator *evaluator, const struct program *program)
{
    if (!program->overruns_paid_until)
        return false;
    micros limit = clock_now() + (FREE_OVERRUNS - 1) * OVERRUN_PAUSE;
    return program->overruns_paid_until > limit ||
           (program->has_overrun && evaluator->overruns_paid_until > limit);
}

static void note_overrun(struct evaluator *evaluator, struct program *program)
{
    micros now = clock_now();
    program->overruns_paid_until = MAX(program->overruns_paid_until, now) + OVERRUN_PAUSE;
    evaluator->overruns_paid_until =
        MIN(MAX(evaluator->overruns_paid_until, now) + SHARED_OVERRUN_PAUSE,
            now + FREE_OVERRUNS * OVERRUN_PAUSE);
}

static json_t *call(struct evaluator *evaluator, struct program *program, struct error *error)
{
    lua_State *lua = evaluator->lua;
    lua_rawgeti(lua, LUA_REGISTRYINDEX, program->reference);
    lua_pushvalue(lua, STACK_ENVIRONMENT);
    budget_start(lua);
    int status = lua_pcall(lua, 1, 1, 0);
    budget_stop(lua);
    json_t *result = status == LUA_OK ? convert_from_lua(lua, error) : NULL;
    if (status == LUA_ERRMEM)
        error_set(error, ERROR_TOO_LARGE, "it allocates over %d MiB; simplify it",
                  ALLOCATION_LIMIT >> 20);
    else if (status != LUA_OK)
        error_set(error, evaluator->budget.is_exceeded ? ERROR_TOO_LARGE : ERROR_BAD_VALUE, "%s",
                  message_on_top(lua));
    lua_settop(lua, STACK_HEIGHT);
    program->has_overrun = evaluator->budget.is_exceeded;
    if (program->has_overrun)
        note_overrun(evaluator, program);
    return result;
}

enum evaluation evaluator_run(struct evaluator *evaluator, struct program *program,
                              const struct operands *operands, json_t **result, struct error *error)
{
    evaluator->expression = program->expression;
    evaluator->operands = operands;
    *result = NULL;
    if (!has_all_operands(evaluator, program->expression))
        return EVALUATION_WAITS;
    if (is_paused(evaluator, program)) {
        error_set(error, ERROR_TOO_LARGE,
                  "it keeps exceeding its limits, and now runs at most once a second; simplify it");
        return EVALUATION_FAILED;
    }
    prepare_message(evaluator, program->expression);
    *result = call(evaluator, program, error);
    return *result ? EVALUATION_DONE : EVALUATION_FAILED;
}
