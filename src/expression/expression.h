/* A Lua expression from the configuration, and what it reads. It never changes once it is made, so
 * any thread may use it. An evaluator (evaluator.h) runs it. */
#pragma once

#include "base/error.h"

enum { EXPRESSION_SIZE_LIMIT = 4096 };

/* What an expression can read, apart from the libraries. */
enum operand {
    OPERAND_MESSAGE,
    OPERAND_TOPIC,
    OPERAND_VALUE,
    OPERAND_VARIABLE,
    OPERAND_KEY,
    OPERAND_PAGE,
    OPERAND_IDLE,
    OPERAND_CONNECTED,
    OPERAND_NOW,
    OPERAND_HOUR,
    OPERAND_MINUTE,
    OPERAND_WEEKDAY,
    OPERAND_COUNT,
};

#define OPERAND_BIT(operand) (1U << (operand))

enum {
    OPERANDS_OF_CLOCK = OPERAND_BIT(OPERAND_NOW) | OPERAND_BIT(OPERAND_HOUR) |
                        OPERAND_BIT(OPERAND_MINUTE) | OPERAND_BIT(OPERAND_WEEKDAY),
    OPERANDS_OF_PANEL = OPERAND_BIT(OPERAND_VARIABLE) | OPERAND_BIT(OPERAND_PAGE) |
                        OPERAND_BIT(OPERAND_IDLE) | OPERAND_BIT(OPERAND_CONNECTED) |
                        OPERANDS_OF_CLOCK,
    /* What each kind of expression may read. */
    OPERANDS_OF_SOURCE =
        OPERANDS_OF_PANEL | OPERAND_BIT(OPERAND_MESSAGE) | OPERAND_BIT(OPERAND_TOPIC),
    OPERANDS_OF_TARGET = OPERANDS_OF_PANEL | OPERAND_BIT(OPERAND_VALUE),
    OPERANDS_OF_RULE = OPERANDS_OF_PANEL | OPERAND_BIT(OPERAND_KEY),
};

/* Their names in an expression. */
extern const char *const operand_names[OPERAND_COUNT];
/* The names of the libraries and functions, separated by spaces. */
#define EXPRESSION_FUNCTIONS                                                                       \
    "math string utf8 table tonumber tostring ipairs pairs type round clamp bit split date "       \
    "duration"

struct expression {
    char *text;
    unsigned operands;        /* those that it reads, as bits */
    json_t *variables, *keys; /* the names that it reads, as lists */
    bool may_change_message;  /* it has statements, or uses the library `table` */
};

/* Finds out what the text reads, and fails if that is not among `allowed`. This does not check the
 * syntax; evaluator_parse() does both. The caller frees the result. */
struct expression *expression_scan(const char *text, unsigned allowed, struct error *error);
/* `expression` may be NULL. */
void expression_free(struct expression *expression);
