/* What expressions give, what they cannot do, and where their limits are. */
#include "rig.h"

#include "expression/evaluator.h"
#include "expression/pattern_cost.h"

enum { ALL = OPERANDS_OF_SOURCE | OPERANDS_OF_TARGET | OPERANDS_OF_RULE };

static json_t *read_operand(void *context, enum operand operand, const char *name)
{
    (void)context;
    return operand == OPERAND_VARIABLE && strcmp(name, "a b") == 0 ? json_integer(7) : NULL;
}

/* The result as JSON, "waits", or the error. The caller frees it. */
static char *outcome_in(struct evaluator *evaluator, const char *text)
{
    struct error error;
    json_t *result = NULL;
    enum evaluation evaluation = EVALUATION_FAILED;
    struct expression *expression = evaluator_parse(text, ALL, &error);
    if (expression)
        evaluation =
            evaluator_run(evaluator, evaluator_compile(evaluator, expression),
                          &(struct operands){"a/b", .read = read_operand}, &result, &error);
    char *outcome = result ? json_print(result)
                           : xstrdup(evaluation == EVALUATION_WAITS ? "waits" : error.message);
    json_decref(result);
    expression_free(expression);
    return outcome;
}

/* Each pair is a text, and its result or a part of its error. They share one evaluator. */
static void check(const char *const (*pairs)[2], size_t count, bool is_exact)
{
    struct evaluator *evaluator = evaluator_new();
    json_t *message = test_json("{'t': 21.46, 'none': null, 'list': [3, 1, 2]}");
    evaluator_set_message(evaluator, message);
    for (size_t i = 0; i < count; i++) {
        char *outcome = outcome_in(evaluator, pairs[i][0]);
        if (is_exact ? strcmp(outcome, pairs[i][1]) != 0 : !strstr(outcome, pairs[i][1]))
            fail_msg("%s gives %s", pairs[i][0], outcome);
        free(outcome);
    }
    evaluator_free(evaluator);
    json_decref(message);
}

static void expressions_give_values(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"round(msg.t, 1) .. ' C' -- a comment", "\"21.5 C\""},
        {"{round(2.5), round(-0.4), round(1.005, 2), round(1250, -2)}", "[3,0,1.01,1300]"},
        {"{clamp(7, 0, 5), clamp('3', 0, 5), bit(6, 1), bit(-1, 15)}", "[5,3,1,1]"},
        {"split('1;;ok', ';')", "[\"1\",\"\",\"ok\"]"},
        {"duration(3723) .. ' ' .. duration(90061.9)", "\"1:02:03 25:01:01\""},
        {"date('%H:%M', 1700000000) .. date(' %d', 1700000000123)", "\"23:13 14\""},
        {"date('%H:%M', '2025-07-01T14:05:00.5-04:00')", "\"20:05\""},
        {"date('%H:%M', '2025-01-01 14:05') .. date(' %H', '2025-01-01T14:05Z')", "\"14:05 15\""},
        {"{on = true, level = msg.list[1]}", "{\"level\":3,\"on\":true}"},
        {"msg.none", "null"},
        {"var['a b'] .. topic", "\"7a/b\""},
        {"false and var.unknown", "waits"},
        {"(function() table.sort(msg.list) return msg.list[1] end)()", "1"},
        {"msg.list[1]", "3"},
        {"(function() for key in pairs({x = 1}) do return key end end)()", "\"x\""},
        {"('a=1 (b) c'):gsub('%b()', ''):match('^(%a)=%d+%s*%f[%a]c$')", "\"a\""},
    };
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", true); /* NOLINT(concurrency-mt-unsafe) */
    check(pairs, COUNT_OF(pairs), true);
}

static void mistakes_are_explained(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"msg.t != 1", "Lua writes ~="},
        {"1 + temp", "at character 5: \"temp\" is unknown"},
        {"mgs.t", "did you mean \"msg\""},
        {"var['a' .. 'b']", "write the name out"},
        {"1) + (2", "closes nothing"},
        {"msg.none * 2", "nil value (field 'none')"},
        {"date('%H', msg.none)", "bad argument #2"},
        {"1 / 0", "no finite number"},
        {"round", "call it"},
    };
    check(pairs, COUNT_OF(pairs), false);
}

static void nothing_outside_can_be_reached_or_changed(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"os.execute('true')", "unknown"},
        {"(function() return io end)()", "unknown"},
        {"(function() return _ENV.load end)()", "unknown"},
        {"(function() return getmetatable('') end)()", "unknown"},
        {"('').dump", "null"},
        {"(function() x = 1 end)()", "only its own locals"},
        {"(function() math.pi = 3 end)()", "only its own locals"},
        {"table.insert(math, 1)", "table expected"},
        {"(function() return var['a' .. ' b'] end)()", "write the name out"},
    };
    check(pairs, COUNT_OF(pairs), false);
}

static void every_way_to_take_long_ends(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"(function() while true do end end)()", "instructions"},
        {"(function() local s = 'x' while true do s = s .. s end end)()", "allocates"},
        {"('x'):rep(1e6):rep(1e3)", "allocates"},
        {"(''):rep(1 << 60)", "steps"},
        {"('a'):rep(5000):find('.-.-.-.-b')", "steps"},
        {"('a'):rep(40):match(('a?'):rep(40) .. ('a'):rep(40))", "steps"},
        {"('a'):rep(5000):gsub('a*a*a*b', '')", "steps"},
        {"('('):rep(1e5):gmatch('%b()')()", "steps"},
        {"('a'):rep(1e6):find(('a'):rep(5e5) .. 'b', 1, true)", "steps"},
        {"table.move({}, 1, 1 << 60, 2)", "steps"},
        {"(function() local s, t = ('a'):rep(1e6), {} for i = 1, 9999 do t[i] = s end "
         "table.sort(t) end)()",
         "steps"},
        {"(function() local t = {} t[1] = t t[2] = t return t end)()", "too deeply"},
        {"('x'):rep(20000)", "16 KiB"},
        {"1 + 1", "2"},
    };
    check(pairs, COUNT_OF(pairs), false);
}

static size_t cost_of(const char *text, const char *pattern)
{
    return pattern_cost(
        &(struct pattern_search){text, pattern, strlen(text), strlen(pattern), .may_anchor = true},
        1000000);
}

static void an_ordinary_pattern_is_cheap(void **state)
{
    (void)state;
    assert_in_range(cost_of("1;56.5;ok", "(%d+);([%d.]+);(%a+)"), 10, 100);
    assert_in_range(cost_of("no match in this text", "^x.*y"), 1, 5);
    assert_in_range(cost_of("abc", "[a"), 1, 5);
}

static void a_program_that_keeps_overrunning_is_slowed_down(void **state)
{
    (void)state;
    struct error error;
    json_t *result;
    struct evaluator *evaluator = evaluator_new();
    struct expression *expression = evaluator_parse("(''):rep(1 << 60)", ALL, &error);
    struct program *program = evaluator_compile(evaluator, expression);
    for (int i = 0; i < 1000 && !strstr(i ? error.message : "", "once a second"); i++)
        evaluator_run(evaluator, program, &(struct operands){0}, &result, &error);
    assert_non_null(strstr(error.message, "once a second"));
    evaluator_free(evaluator);
    expression_free(expression);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(expressions_give_values),
        cmocka_unit_test(mistakes_are_explained),
        cmocka_unit_test(nothing_outside_can_be_reached_or_changed),
        cmocka_unit_test(every_way_to_take_long_ends),
        cmocka_unit_test(an_ordinary_pattern_is_cheap),
        cmocka_unit_test(a_program_that_keeps_overrunning_is_slowed_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
