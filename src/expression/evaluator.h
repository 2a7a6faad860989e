/* Runs expressions in a Lua state of its own, within the limits of budget.h. An evaluator and its
 * programs belong to one thread at a time. */
#pragma once

#include "expression/expression.h"

struct evaluator;
struct program;

/* What one evaluation can read. All of it is borrowed, and may be NULL. */
struct operands {
    const char *topic;
    const json_t *value;
    /* Gives a variable, a key, the page, the idle time or the state of the connection, as a new
     * reference. `name` is NULL for the last three. Returns NULL if there is no value yet. */
    json_t *(*read)(void *context, enum operand operand, const char *name);
    void *context;
};

enum evaluation {
    EVALUATION_DONE,
    EVALUATION_WAITS, /* it reads something that has no value yet */
    EVALUATION_FAILED,
};

/* Checks a text completely, and finds out what it reads. The caller frees the result. */
struct expression *evaluator_parse(const char *text, unsigned allowed, struct error *error);

struct evaluator *evaluator_new(void);
/* Frees its programs too. `evaluator` may be NULL. */
void evaluator_free(struct evaluator *evaluator);
/* The expression must come from evaluator_parse(), and outlive each run of the program. */
struct program *evaluator_compile(struct evaluator *evaluator, const struct expression *expression);
/* The same, but it looks for an earlier program of that expression first. That search is slow, so
 * it is for expressions that seldom run. */
struct program *evaluator_compile_once(struct evaluator *evaluator,
                                       const struct expression *expression);
/* Sets `msg` for the runs that follow. It is borrowed until the next call, which may give NULL. */
void evaluator_set_message(struct evaluator *evaluator, const json_t *message);
/* With EVALUATION_DONE, `*result` is a new reference, and null for nil. */
enum evaluation evaluator_run(struct evaluator *evaluator, struct program *program,
                              const struct operands *operands, json_t **result,
                              struct error *error);
