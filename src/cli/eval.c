/* `hmtgw eval` tries an expression on values from the command line. */
#include "cli/subcommand.h"

#include "base/json.h"
#include "expression/evaluator.h"
#include "gateway/parse/foreign.h"

#include <stdio.h>

/* A word that is JSON counts as that, and any other as a text. NULL stays NULL. */
static json_t *value_of(const char *word)
{
    json_t *value = word ? json_loads(word, JSON_DECODE_ANY, NULL) : NULL;
    return value || !word ? value : json_text(word);
}

static json_t *read_variables(const json_t *settings, struct error *error)
{
    json_t *variables = json_object();
    for (size_t i = 0; i < json_array_size(settings); i++) {
        const char *setting = json_string_value(json_array_get(settings, i));
        const char *equals = strchr(setting, '=');
        if (!equals) {
            error_set(error, ERROR_BAD_REQUEST, "write --var NAME=VALUE");
            json_decref(variables);
            return NULL;
        }
        json_object_setn_new(variables, setting, (size_t)(equals - setting), value_of(equals + 1));
    }
    return variables;
}

/* There is no panel, so it counts as connected, untouched just now, and on page 0. */
static json_t *read_operand(void *variables, enum operand operand, const char *name)
{
    if (operand == OPERAND_VARIABLE)
        return json_incref(json_object_get(variables, name));
    if (operand == OPERAND_KEY || operand == OPERAND_CONNECTED)
        return json_boolean(operand == OPERAND_CONNECTED);
    return json_integer(0);
}

static bool check_operands(const struct expression *expression, const json_t *given,
                           const json_t *variables, struct error *error)
{
    for (enum operand operand = OPERAND_MESSAGE; operand <= OPERAND_VALUE; operand++)
        if (expression->operands & OPERAND_BIT(operand) &&
            !json_object_get(given, operand_names[operand]))
            return FAIL(error, ERROR_BAD_REQUEST, "the expression reads %s, so give --%s",
                        operand_names[operand], operand_names[operand]);
    for (size_t i = 0; i < json_array_size(expression->variables); i++) {
        const char *name = json_string_value(json_array_get(expression->variables, i));
        if (!json_object_get(variables, name))
            return FAIL(error, ERROR_BAD_REQUEST,
                        "the expression reads var.%s, so give --var %s=VALUE", name, name);
    }
    return true;
}

static json_t *evaluate(const struct expression *expression, const json_t *given, json_t *variables,
                        struct error *error)
{
    const char *payload = json_get_text(given, "msg");
    struct evaluator *evaluator = evaluator_new();
    struct foreign message = {0};
    json_t *value = value_of(json_get_text(given, "value"));
    json_t *result;
    if (payload) {
        foreign_read(&message, payload, strlen(payload));
        evaluator_set_message(evaluator, foreign_for_expression(&message));
    }
    const struct operands operands = {json_get_text(given, "topic"), value, read_operand,
                                      variables};
    if (evaluator_run(evaluator, evaluator_compile(evaluator, expression), &operands, &result,
                      error) == EVALUATION_WAITS)
        error_set(error, ERROR_SYSTEM, "this machine's clock is before 2024; set it");
    evaluator_free(evaluator);
    foreign_free(&message);
    json_decref(value);
    return result;
}

static int print_result(json_t *result)
{
    char *text = json_print(result);
    if (json_is_null(result))
        cli_note("the result is nil, with which a source skips its message and a target sends "
                 "nothing");
    puts(text);
    free(text);
    json_decref(result);
    return EXIT_SUCCESS;
}

static int run(const json_t *given, const char *text)
{
    struct error error;
    if (!text) {
        cli_note("give an expression, as in: hmtgw eval 'msg.t * 2' --msg '{\"t\": 21}'");
        return EXIT_USAGE;
    }
    struct expression *expression =
        evaluator_parse(text, OPERANDS_OF_SOURCE | OPERANDS_OF_TARGET | OPERANDS_OF_RULE, &error);
    json_t *variables = expression ? read_variables(json_object_get(given, "var"), &error) : NULL;
    bool is_complete = variables && check_operands(expression, given, variables, &error);
    json_t *result = is_complete ? evaluate(expression, given, variables, &error) : NULL;
    json_decref(variables);
    expression_free(expression);
    return result ? print_result(result)
                  : cli_fail(is_complete ? EXIT_FAILURE : EXIT_USAGE, &error);
}

static const struct flag flags[] = {
    {"msg", "PAYLOAD", "A source's message, as JSON or text"},
    {"topic", "TOPIC", "That message's topic"},
    {"value", "VALUE", "The operator's input, for a target"},
    {"var", "NAME=VALUE", "A variable; give it once for each", .repeats = true},
    {0},
};

const struct subcommand eval_command = {"eval", "EXPRESSION", "Try an expression on sample values",
                                        flags, run};
