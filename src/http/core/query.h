/* Checks and reads the query of a call. An unknown parameter is refused, so that a misspelling does
 * not go unnoticed; only a GET may have some. Only the HTTP thread. */
#pragma once

#include "http/core/call.h"

/* Checks its names against the route's. */
bool query_check(const struct http_call *call, struct error *error);
/* A new object of texts. A parameter without a value is "true". */
json_t *query_params(const struct http_call *call);
/* Makes the body one JSON object with the parameters of both. Without a command, it does nothing.
 */
bool query_move_into_body(struct http_call *call, const struct command *command,
                          struct error *error);
/* NULL if it is absent, and "" if it has no value. */
const char *query_text(const struct http_call *call, const char *name);
bool query_flag(const struct http_call *call, const char *name, bool *flag, struct error *error);
/* The comma-separated words of a parameter as a new list, or NULL if it is absent or empty. */
json_t *query_words(const struct http_call *call, const char *name);
