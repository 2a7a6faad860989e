/* Reads a message on a `source` topic, and finds a variable's value in it. The message is "foreign"
 * because its sender knows nothing of the gateway's formats. Any thread. */
#pragma once

#include "base/error.h"
#include "protocol/core/variable.h"

struct foreign {
    json_t *text;       /* the payload as it is, in UTF-8; NULL if it is no text */
    json_t *parsed;     /* as JSON, or the trimmed text; NULL if it is unreadable */
    json_t *typed;      /* what foreign_for_expression() has given, or NULL */
    struct error error; /* why `parsed` is NULL */
};

/* A fault in one field of a JSON payload, such as NaN, does not spoil the others. */
void foreign_read(struct foreign *message, const char *payload, size_t size);
void foreign_free(struct foreign *message);

/* The message as an expression sees it: any JSON, or else its text. It is borrowed from the
 * message, and NULL if that is no text. */
const json_t *foreign_for_expression(struct foreign *message);

enum pick {
    PICK_VALUE,
    PICK_NOTHING, /* the message is not about this variable */
    PICK_UNAVAILABLE,
    PICK_UNREADABLE,
};

/* With PICK_VALUE, `*value` is borrowed from the message. */
enum pick foreign_pick(const struct foreign *message, const struct variable *variable,
                       const json_t **value);
/* The same for a variable with a source expression, which has given `result`. That is NULL if the
 * expression has failed. */
enum pick foreign_pick_result(const struct foreign *message, const struct variable *variable,
                              const json_t *result);
