/* Gives a call its response, with the headers that every response has. The call owns the response,
 * and dispatch.c sends it. Only the HTTP thread. */
#pragma once

#include "http/core/call.h"

/* Copies the bytes. `type` is NULL for a response without a body. */
void respond_bytes(struct http_call *call, unsigned status, const char *type, const void *bytes,
                   size_t size);
/* Takes the reference. */
void respond_json(struct http_call *call, unsigned status, json_t *json);
void respond_error(struct http_call *call, const struct error *error);
/* Responds with what a panel made of a request. `result` is borrowed. */
void respond_answer(struct http_call *call, const struct request *request, json_t *result,
                    const struct error *error);
