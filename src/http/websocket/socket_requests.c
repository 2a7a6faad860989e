#include "http/websocket/socket_requests.h"

#include "base/json.h"
#include "gateway/parse/parse.h"

enum { IN_FLIGHT_LIMIT = 256 };

static void send_result(struct socket *socket, const char *panel, const struct request *request,
                        const char *command, json_t *result, const struct error *error)
{
    if (error && !request->request_id && !throttle_allows(&socket->error_replies, clock_now()))
        return;
    json_t *message = json_pack("{ss ss?}", "type", "result", "panel", panel);
    json_object_update_new(message, result_to_json(request->request_id, command, result, error));
    socket_send_json(socket, message);
}

/* Unknown fields are refused. If a misspelled one were ignored, its default would apply without
 * anyone noticing. */
static bool check_fields(json_t *message, const char *type, struct error *error)
{
    static const struct {
        const char *type;
        const char *fields[4];
    } types[] = {
        {"write", {"panel", "path", "value"}},
        {"set", {"panel", "values"}},
        {"cmd", {"panel", "command", "params"}},
        {"subscribe", {"panels", "kinds", "since"}},
    };
    size_t index = 0;
    while (index < COUNT_OF(types) && (!type || strcmp(type, types[index].type) != 0))
        index++;
    if (index == COUNT_OF(types))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "expected an object whose \"type\" is write, set, cmd or subscribe");
    json_t *unknown = json_copy(message);
    struct buffer known = {0};
    json_object_del(unknown, "type");
    for (const char *const *field = types[index].fields; *field; field++) {
        json_object_del(unknown, *field);
        buffer_format(&known, "\"%s\", ", *field);
    }
    const char *name = json_object_iter_key(json_object_iter(unknown));
    bool ok = !name || FAIL(error, ERROR_BAD_REQUEST,
                            "\"%.40s\" is unknown; a %s has only %sand \"request_id\"", name, type,
                            buffer_text(&known));
    buffer_free(&known);
    json_decref(unknown);
    return ok;
}

static bool parse_socket_write(const struct panel_spec *spec, const json_t *message,
                               struct request *request, struct error *error)
{
    const char *path = json_get_text(message, "path");
    json_t *value = json_object_get(message, "value");
    if (!path || !value)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "a write needs \"path\", such as \"n16/0x080000\", and \"value\"");
    json_t *values = json_pack("{sO}", path, value);
    bool ok = parse_set(spec, values, request, error);
    json_decref(values);
    return ok;
}

static bool parse_socket_command(const struct panel_spec *spec, const json_t *message,
                                 struct request *request, struct error *error)
{
    const char *name = json_get_text(message, "command");
    const json_t *params = json_object_get(message, "params");
    request->kind = REQUEST_COMMAND;
    if (!name)
        return FAIL(error, ERROR_BAD_REQUEST, "a command needs \"command\", such as \"page\"");
    char *payload = params ? json_print(params) : xstrdup("");
    bool ok = parse_command(spec, name, payload, strlen(payload), request, error);
    free(payload);
    return ok;
}

static bool submit(struct socket *socket, struct slot *slot, const char *type,
                   const json_t *message, struct request *request, struct error *error)
{
    const char *id = json_get_text(message, "panel");
    bool is_command = strcmp(type, "cmd") == 0;
    if (socket->access != ACCESS_WRITE)
        return FAIL(error, ERROR_FORBIDDEN,
                    "this connection may only read; connect with the token that may write");
    if (socket->in_flight >= IN_FLIGHT_LIMIT)
        return FAIL(error, ERROR_BUSY, "%d requests are unanswered already; wait for results",
                    IN_FLIGHT_LIMIT);
    struct panel_handle *handle = gateway_find(slot->gateway, id ? id : "", error);
    if (!handle)
        return false;
    request->reply_to = &slot->inbox;
    request->ticket = socket->ticket;
    request->confirm = true;
    request->client = xstrdup(socket->address);
    bool ok;
    if (is_command)
        ok = parse_socket_command(handle->spec, message, request, error);
    else if (strcmp(type, "write") == 0)
        ok = parse_socket_write(handle->spec, message, request, error);
    else
        ok = parse_set(handle->spec, json_object_get(message, "values"), request, error);
    if (!ok) {
        metric_add(&handle->metrics, METRIC_ERRORS, 1);
        return false;
    }
    return panel_handle_submit(handle, request, error);
}

void socket_request(struct socket *socket, struct slot *slot, struct feed *feed, const char *text,
                    size_t size)
{
    struct request *request = request_new(REQUEST_WRITE);
    struct error error;
    json_t *message = parse_json(text, size, &error);
    const char *type = json_get_text(message, "type");
    const char *command = json_get_text(message, "command");
    bool ok = message && parse_request_id(message, &request->request_id, &error) &&
              check_fields(message, type, &error);
    bool submitted = false;
    if (ok && strcmp(type, "subscribe") == 0) {
        ok = feed_subscribe(feed, socket, message, &error);
    } else if (ok) {
        ok = submit(socket, slot, type, message, request, &error);
        submitted = ok;
    }
    if (submitted) {
        socket->in_flight++;
    } else {
        send_result(socket, json_get_text(message, "panel"), request, command ? command : type,
                    NULL, ok ? NULL : &error);
        request_free(request);
    }
    json_decref(message);
}

void socket_answer(struct socket *socket, const struct notification *notification)
{
    const struct request *request = notification->request;
    const char *command = request->command ? request->command->name : "write";
    socket->in_flight--;
    send_result(socket, notification->panel, request, command, notification->body,
                notification->error);
}
