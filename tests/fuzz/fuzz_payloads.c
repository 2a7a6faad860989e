/* A message on a source's topic, through typical expressions, to the value that a variable of each
 * kind would take. Some of the expressions take their pattern or format from the message. */
#include "fuzz.h"

#include "expression/evaluator.h"
#include "protocol/core/adjust.h"
#include "protocol/core/stored_value.h"

/* seeds.py reads these lines too. */
static const char *const texts[] = {
    "msg",
    "round(msg, 1) .. ' °C'",
    "round(msg.n, msg.digits or 0)",
    "clamp(tonumber(msg.n or msg), 0, 100) * 2.55",
    "bit(msg.n, 3)",
    "split(msg, ';')[2]",
    "split(msg.text, msg.pattern)",
    "date('%d.%m. %H:%M', msg)",
    "date(msg.format, msg.n)",
    "duration(msg.n or msg)",
    "string.format(msg.format, msg.n, msg.text)",
    "msg:upper():sub(2, -2):reverse()",
    "msg:match('^(%d+)[.,;](.-)$')",
    "msg.text:gsub(msg.pattern, msg.format)",
    "{msg.text:find(msg.pattern, msg.start)}",
    "msg.text:gmatch(msg.pattern)()",
    "msg.text:rep(msg.n, ',')",
    "utf8.char(utf8.codepoint(msg, 1, -1))",
    "({rain = 1, snow = 2})[msg.text]",
    "{on = msg.n > 0, all = msg, [msg.text] = topic}",
    "table.concat(msg, ', ')",
    "table.sort(msg) or table.remove(msg)",
    "math.max(table.unpack(msg))",
    "(function() for _, v in ipairs(msg.list) do if v.name == 'b' then return v end end end)()",
};

static struct rig *rigs[3];
static struct expression *expressions[COUNT_OF(texts)];

static void prepare(void)
{
    static const uint8_t one_of_each_family[COUNT_OF(rigs)] = {0, 3, 5};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(rigs); i++)
        rigs[i] = fuzz_rig(one_of_each_family[i]);
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        expressions[i] = evaluator_parse(texts[i], OPERANDS_OF_SOURCE, &error);
        if (!expressions[i])
            fail_msg("%s: %s", texts[i], error.message);
    }
}

static void offer(const struct dialect *dialect, const struct foreign *message,
                  const json_t *result)
{
    char topic[] = "plant/+";
    for (size_t i = 0; i < dialect->variable_count; i++) {
        const struct variable *variable = &dialect->variables[i];
        struct variable follower = *variable;
        struct error error;
        follower.source_topic = topic;
        if (foreign_pick_result(message, &follower, result) != PICK_VALUE)
            continue;
        json_t *adjusted = adjust_value(dialect, variable, result);
        json_decref(stored_value(dialect, variable, adjusted ? adjusted : result, &error));
        json_decref(adjusted);
    }
}

/* Each input gets a new evaluator, because one that has met its limits pauses the expression. */
static void evaluate_all(struct foreign *message)
{
    struct evaluator *evaluator = evaluator_new();
    evaluator_set_message(evaluator, foreign_for_expression(message));
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct program *program = evaluator_compile(evaluator, expressions[i]);
        struct error error = {0};
        json_t *result;
        evaluator_run(evaluator, program, &(struct operands){"plant/7"}, &result, &error);
        assert_true(result || *error.message);
        for (size_t n = 0; n < COUNT_OF(rigs); n++)
            offer(&rigs[n]->spec->dialect, message, result);
        json_decref(result);
    }
    evaluator_free(evaluator);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct foreign message = {0};
    if (!rigs[0])
        prepare();
    foreign_read(&message, (const char *)data, size);
    if (foreign_for_expression(&message))
        evaluate_all(&message);
    foreign_free(&message);
    return 0;
}
