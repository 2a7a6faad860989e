/* From a path and a payload to a request: once, for MQTT, REST and WebSocket alike.
 * Payloads are untrusted bytes. On failure the caller still frees the request. */
#pragma once

#include "engine/interface/request.h"
#include "engine/interface/spec.h"

enum { PAYLOAD_LIMIT = 256 * 1024, REQUEST_ID_LIMIT = 128 };

/* Adds one item; none if a number's payload is empty. With `enveloped`, a text may come as
 * {"value": "..."}. */
bool parse_write(const struct panel_spec *spec, const char *path, const char *payload, size_t size,
                 bool enveloped, struct request *request, struct error *error);
/* {path: value, ...} */
bool parse_set(const struct panel_spec *spec, json_t *values, struct request *request,
               struct error *error);

/* Text that may be JSON: parsed if it starts like an object, a list or a string, else as it is. */
json_t *parse_loose(const char *payload, size_t size, struct error *error);
json_t *parse_json(const char *payload, size_t size, struct error *error);
/* For an error of those two that is logged or published. The parser quotes what it stumbled on. */
void parse_hide_secrets(const struct panel_spec *spec, struct error *error);
/* An object of parameters, or the bare value of the first. Moves "request_id" out of it. */
json_t *parse_params(const struct command *command, const char *payload, size_t size,
                     json_t **request_id, struct error *error);
bool parse_request_id(json_t *given, json_t **request_id, struct error *error);

bool parse_command(const struct panel_spec *spec, const char *name, const char *payload,
                   size_t size, struct request *request, struct error *error);
/* For a request that has its command. A `body` is emptied into the parameter "data". */
bool parse_args(const struct panel_spec *spec, json_t *given, struct buffer *body,
                struct request *request, struct error *error);
