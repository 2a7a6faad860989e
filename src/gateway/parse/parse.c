/* From payloads to requests.
 *
 * A write or a command can come over MQTT, REST or WebSocket. It should mean the same on each, and
 * fail with the same error. So an adapter only finds the panel, the path and the payload in its own
 * protocol, and this folder does the rest. It runs in the adapter's thread, so that the serial
 * thread never spends time on parsing JSON.
 *
 * For example, the path "var/setpoint" comes with the payload `21.5` or {"value": 21.5}.
 * parse_write() looks the path up in the panel's spec, which gives a place: an address, a type and
 * the variable. It adds that place and the value to the request. Whether the value fits the
 * variable is checked later, by the engine.
 *
 *     parse.c     writes and commands that are addressed to the gateway
 *     foreign.c   messages on a variable's `source` topic; their senders do not know the gateway,
 *                 so it is lenient about encodings and broken JSON
 *     redact.c    takes values that have become secret out of waiting events
 *     catalog.c   the other direction: tells clients which commands and parameters there are
 */
#include "gateway/parse/parse.h"

#include "base/json.h"

#include <ctype.h>
#include <stdio.h>

static bool check_size(size_t size, struct error *error)
{
    if (size > PAYLOAD_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE,
                    "the payload has over %d bytes; split it, or upload files over HTTP",
                    PAYLOAD_LIMIT);
    return true;
}

static json_t *parse_text(const char *payload, size_t size, struct error *error)
{
    if (!check_size(size, error))
        return NULL;
    json_t *text = memchr(payload, '\0', size) ? NULL : json_stringn(payload, size);
    if (!text)
        error_set(error, ERROR_BAD_VALUE, "the payload is not text; send UTF-8 without NUL bytes");
    return text;
}

json_t *parse_json(const char *payload, size_t size, struct error *error)
{
    return check_size(size, error) ? json_parse(payload, size, error) : NULL;
}

void parse_hide_secrets(const struct panel_spec *spec, struct error *error)
{
    char *quote = strstr(error->message, " near '");
    if (spec->secret_count && quote)
        *quote = '\0';
}

static void trim(const char **payload, size_t *size)
{
    const char *start = *payload;
    const char *end = start + *size;
    while (start < end && isspace((unsigned char)start[0]))
        start++;
    while (start < end && isspace((unsigned char)end[-1]))
        end--;
    *payload = start;
    *size = (size_t)(end - start);
}

json_t *parse_loose(const char *payload, size_t size, struct error *error)
{
    if (!check_size(size, error))
        return NULL;
    trim(&payload, &size);
    bool is_json = size && (*payload == '{' || *payload == '[' || *payload == '"');
    return is_json ? json_parse(payload, size, error) : parse_text(payload, size, error);
}

static bool add_value(const struct place *place, json_t *value, struct request *request,
                      struct error *error)
{
    if (json_is_object(value))
        value = json_object_get(value, "value");
    if (!value)
        return FAIL(error, ERROR_BAD_VALUE,
                    "the object has no \"value\"; send {\"value\": 42}, or the value alone");
    request_add_item(request, place, value);
    return true;
}

/* A label may look like broken JSON, as "[off]" does. */
static bool is_label(const struct variable *variable, const char *payload, size_t size)
{
    char *word = variable && variable->labels ? xmemdup(payload, size) : NULL;
    bool found = word && variable_has_label(variable, word);
    free(word);
    return found;
}

bool parse_write(const struct panel_spec *spec, const char *path, const char *payload, size_t size,
                 bool enveloped, struct request *request, struct error *error)
{
    struct place place;
    if (!spec_place(spec, path, &place, error))
        return false;
    const char *start = payload;
    size_t rest = size;
    trim(&start, &rest);
    if (place.type != TYPE_STR && !rest)
        return true;
    if (!is_label(place.variable, payload, size) && is_label(place.variable, start, rest))
        trim(&payload, &size);
    bool in_envelope = enveloped && rest && (*start == '{' || *start == '"');
    bool verbatim =
        (place.type == TYPE_STR && !in_envelope) || is_label(place.variable, payload, size);
    json_t *value = verbatim ? parse_text(payload, size, error) : parse_loose(payload, size, error);
    bool ok = value && add_value(&place, value, request, error);
    json_decref(value);
    return ok;
}

bool parse_set(const struct panel_spec *spec, json_t *values, struct request *request,
               struct error *error)
{
    const char *path;
    json_t *value;
    if (!json_is_object(values))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "expected an object such as {\"n16/0x080000\": 1, \"temperature\": 21.5}");
    json_object_foreach (values, path, value) {
        struct place place;
        if (!spec_place(spec, path, &place, error) || !add_value(&place, value, request, error))
            return FAIL_IN(error, "%.80s", path);
    }
    return true;
}

bool parse_request_id(json_t *given, json_t **request_id, struct error *error)
{
    json_t *id = json_object_get(given, "request_id");
    if (json_is_object(id) || json_is_array(id) || json_string_length(id) > REQUEST_ID_LIMIT)
        return FAIL(error, ERROR_BAD_VALUE,
                    "request_id: give a number, or a string of at most %d bytes", REQUEST_ID_LIMIT);
    if (id) {
        json_decref(*request_id);
        *request_id = json_incref(id);
        json_object_del(given, "request_id");
    }
    return true;
}

/* Takes the reference to `value`. */
static json_t *as_first_param(const struct command *command, json_t *value, struct error *error)
{
    bool empty = json_is_string(value) &&
                 (!json_string_length(value) || strcmp(json_string_value(value), "null") == 0);
    json_t *given = NULL;
    if (empty)
        given = json_object();
    else if (command && command->params)
        given = json_pack("{sO}", command->params->name, value);
    else
        error_set(error, ERROR_BAD_REQUEST, "this takes no parameters; send nothing, or {}");
    json_decref(value);
    return given;
}

json_t *parse_params(const struct command *command, const char *payload, size_t size,
                     json_t **request_id, struct error *error)
{
    json_t *given = parse_loose(payload, size, error);
    /* The JSON parser's error message would quote the secret. */
    if (!given && command && command->params && command->params->secret)
        error_set(error, error->code, "the payload is not valid JSON");
    if (!given)
        return NULL;
    if (!json_is_object(given))
        return as_first_param(command, given, error);
    if (parse_request_id(given, request_id, error))
        return given;
    json_decref(given);
    return NULL;
}

static void resolve_page_name(const struct panel_spec *spec, json_t *given)
{
    const json_t *page = json_object_get(given, "page");
    const char *number;
    json_t *name;
    json_object_foreach (json_object_get(spec->json, "pages"), number, name) {
        if (json_equal(name, page)) {
            json_object_set_new(given, "page", json_string(number));
            return;
        }
    }
}

bool parse_args(const struct panel_spec *spec, json_t *given, struct buffer *body,
                struct request *request, struct error *error)
{
    if (!spec_allows(spec, request->command->risk, error))
        return false;
    resolve_page_name(spec, given);
    request->args = args_parse(request->command->params, given, body, error);
    return request->args != NULL;
}

bool parse_command(const struct panel_spec *spec, const char *name, const char *payload,
                   size_t size, struct request *request, struct error *error)
{
    struct error unknown;
    request->command = family_command(spec->dialect.family, name, &unknown);
    /* Even the refusal of an unknown command carries the request's id. */
    json_t *given = parse_params(request->command, payload, size, &request->request_id, error);
    if (!given)
        parse_hide_secrets(spec, error);
    if (!request->command)
        *error = unknown;
    bool ok = request->command && given && parse_args(spec, given, NULL, request, error);
    json_decref(given);
    return ok;
}

struct request *parse_action(const struct panel_spec *spec, const struct rule_action *action,
                             struct error *error)
{
    struct request *request = request_new(action->command ? REQUEST_COMMAND : REQUEST_WRITE);
    const json_t *configured = action->command ? action->params : action->set;
    json_t *given = configured ? json_deep_copy(configured) : json_object();
    request->command = action->command;
    bool ok = action->command ? parse_args(spec, given, NULL, request, error)
                              : parse_set(spec, given, request, error);
    json_decref(given);
    if (ok)
        return request;
    request_free(request);
    return NULL;
}
