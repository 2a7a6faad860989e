/* The table of routes, which also gives the OpenAPI document. Only the HTTP thread. */
#pragma once

#include "http/core/call.h"

/* Sets the call's route and captures. If only the method is wrong, lists the right ones in
 * `allowed`. */
bool routes_match(struct http_call *call, const char *method, struct buffer *allowed,
                  struct error *error);
