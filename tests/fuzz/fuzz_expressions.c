/* The text of an expression: checking it, and running it twice with every kind of operand. */
#include "fuzz.h"

#include "expression/evaluator.h"

static json_t *read_operand(void *context, enum operand operand, const char *name)
{
    (void)context;
    if (operand == OPERAND_KEY || operand == OPERAND_CONNECTED)
        return json_true();
    return name && *name == 't' ? json_string("text") : json_integer(81);
}

static void run(const struct expression *expression)
{
    json_t *message = test_json("{'n': 3725.5, 'text': 'a-1 b-22', 'pattern': '%a', 'format': '%d',"
                                "'list': [{'name': 'b'}, null, 2]}");
    const struct operands operands = {"plant/7", json_object_get(message, "n"), read_operand};
    struct evaluator *evaluator = evaluator_new();
    struct program *program = evaluator_compile(evaluator, expression);
    evaluator_set_message(evaluator, message);
    for (int i = 0; i < 2; i++) {
        struct error error;
        json_t *result;
        if (evaluator_run(evaluator, program, &operands, &result, &error) == EVALUATION_DONE) {
            char *printed = json_print(result);
            assert_non_null(printed);
            free(printed);
        }
        json_decref(result);
    }
    evaluator_free(evaluator);
    json_decref(message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    char *text = xformat("%.*s", (int)size, (const char *)data);
    struct expression *expression =
        evaluator_parse(text, OPERANDS_OF_SOURCE | OPERANDS_OF_TARGET | OPERANDS_OF_RULE, &error);
    if (expression)
        run(expression);
    expression_free(expression);
    free(text);
    return 0;
}
