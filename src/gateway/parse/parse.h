/* Turns a path and a payload into a request, in the same way for MQTT, REST and WebSocket. Payloads
 * are untrusted bytes. The caller owns the request, also after a failure. Any thread that may read
 * the spec. */
#pragma once

#include "engine/interface/request.h"
#include "engine/interface/spec.h"

enum { PAYLOAD_LIMIT = 256 * 1024, REQUEST_ID_LIMIT = 128 };

/* Adds one item to the request, or none if the payload for a number is empty. A text is taken as it
 * is, unless `enveloped` allows it to come as a JSON string or as {"value": "..."}. */
bool parse_write(const struct panel_spec *spec, const char *path, const char *payload, size_t size,
                 bool enveloped, struct request *request, struct error *error);
/* Adds an item for each member of {path: value, ...}. */
bool parse_set(const struct panel_spec *spec, json_t *values, struct request *request,
               struct error *error);

/* Text that may be JSON: parsed if it starts like an object, a list or a string, else as it is. */
json_t *parse_loose(const char *payload, size_t size, struct error *error);
json_t *parse_json(const char *payload, size_t size, struct error *error);
/* Call this before an error of parse_loose() or parse_json() is logged or published. The JSON
 * parser quotes the text near a fault, and that quote is cut off if the panel has secret
 * variables. */
void parse_hide_secrets(const struct panel_spec *spec, struct error *error);
/* Reads an object of parameters, or the bare value of the command's first parameter. Returns a new
 * object, with "request_id" moved from it to `*request_id`. */
json_t *parse_params(const struct command *command, const char *payload, size_t size,
                     json_t **request_id, struct error *error);
bool parse_request_id(json_t *given, json_t **request_id, struct error *error);

bool parse_command(const struct panel_spec *spec, const char *name, const char *payload,
                   size_t size, struct request *request, struct error *error);
/* Reads the arguments of a request whose `command` is set. The bytes of `body`, if there is one,
 * are moved into the parameter "data". */
bool parse_args(const struct panel_spec *spec, json_t *given, struct buffer *body,
                struct request *request, struct error *error);
/* The request for a rule's `command` or `set`, or NULL. */
struct request *parse_action(const struct panel_spec *spec, const struct rule_action *action,
                             struct error *error);
