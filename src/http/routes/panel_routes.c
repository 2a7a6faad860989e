#include "http/routes/panel_routes.h"

#include "base/json.h"
#include "gateway/parse/catalog.h"
#include "gateway/parse/parse.h"
#include "http/core/query.h"
#include "http/core/respond.h"
#include "http/core/waiting.h"
#include "value/url.h"

enum { UPLOADS_AT_ONCE = 2 };

void serve_panel(struct http_call *call)
{
    respond_json(call, MHD_HTTP_OK, panel_handle_to_json(call->handle));
}

void serve_values(struct http_call *call)
{
    json_t *values = panel_handle_values(call->handle);
    /* These two are set by commands. Without them, a client can send the answer to /set as it
     * is. */
    json_object_del(values, "page");
    json_object_del(values, "backlight");
    respond_json(call, MHD_HTTP_OK, values);
}

void serve_variables(struct http_call *call)
{
    json_t *variables = json_deep_copy(json_object_get(call->handle->spec->json, "variables"));
    size_t index;
    json_t *variable;
    /* Clients count on a type. A virtual variable without one is written like a text. */
    json_array_foreach (variables, index, variable)
        if (!json_object_get(variable, "type"))
            json_object_set_new(variable, "type", json_string(type_names[TYPE_STR]));
    url_hide_in_bindings(variables);
    respond_json(call, MHD_HTTP_OK, variables);
}

void serve_sources(struct http_call *call)
{
    respond_json(call, MHD_HTTP_OK, panel_handle_sources(call->handle));
}

void serve_rules(struct http_call *call)
{
    respond_json(call, MHD_HTTP_OK, panel_handle_rules(call->handle));
}

static void submit_or_refuse(struct http_call *call, struct request *request, bool ok,
                             const struct error *error)
{
    if (ok) {
        waiting_submit(call->context->waiting, call, request);
        return;
    }
    metric_add(&call->handle->metrics, METRIC_ERRORS, 1);
    respond_answer(call, request, NULL, error);
    request_free(request);
}

/* The captures are the panel and either a type and an address, or a variable's name. */
static char *value_path(const struct http_call *call)
{
    return call->captures[2] ? xformat("%s/%s", call->captures[1], call->captures[2])
                             : xformat("var/%s", call->captures[1]);
}

void serve_read(struct http_call *call)
{
    struct request *request = request_new(REQUEST_READ);
    char *path = value_path(call);
    struct place place;
    struct error error;
    bool ok = query_flag(call, "fresh", &request->fresh, &error) &&
              spec_place(call->handle->spec, path, &place, &error);
    if (ok && call->access != ACCESS_WRITE && spec_hides(call->handle->spec, &place))
        ok = FAIL(&error, ERROR_FORBIDDEN, "this is secret; ask with the token that may write");
    if (ok)
        request_add_item(request, &place, NULL);
    free(path);
    submit_or_refuse(call, request, ok, &error);
}

static bool parse_put(const struct http_call *call, const char *path, struct request *request,
                      struct error *error)
{
    const struct panel_spec *spec = call->handle->spec;
    const char *value = query_text(call, "value");
    if (value && call->body.size)
        return FAIL(error, ERROR_BAD_REQUEST, "give the value in the query or the body, not both");
    if (value)
        return parse_write(spec, path, value, strlen(value), false, request, error);
    return parse_write(spec, path, buffer_text(&call->body), call->body.size, true, request, error);
}

void serve_write(struct http_call *call)
{
    struct request *request = request_new(REQUEST_WRITE);
    char *path = value_path(call);
    struct error error;
    bool ok = parse_put(call, path, request, &error);
    if (ok && !request->item_count)
        ok = FAIL(&error, ERROR_BAD_VALUE, "the body is empty; send {\"value\": 42}");
    free(path);
    submit_or_refuse(call, request, ok, &error);
}

void serve_set(struct http_call *call)
{
    struct request *request = request_new(REQUEST_WRITE);
    struct error error;
    json_t *values = parse_json(buffer_text(&call->body), call->body.size, &error);
    bool ok = values && parse_set(call->handle->spec, values, request, &error);
    json_decref(values);
    submit_or_refuse(call, request, ok, &error);
}

void serve_commands(struct http_call *call)
{
    const struct panel_spec *spec = call->handle->spec;
    respond_json(call, MHD_HTTP_OK, catalog_commands(spec->dialect.family, spec));
}

void serve_command(struct http_call *call)
{
    const struct panel_spec *spec = call->handle->spec;
    struct request *request = request_new(REQUEST_COMMAND);
    struct error error;
    const struct command *command = family_command(spec->dialect.family, call->captures[1], &error);
    bool ok = query_move_into_body(call, command, &error) &&
              parse_command(spec, call->captures[1], buffer_text(&call->body), call->body.size,
                            request, &error);
    submit_or_refuse(call, request, ok, &error);
}

static const struct command *upload_command(const struct http_call *call, struct error *error)
{
    const struct panel_spec *spec = call->handle->spec;
    const struct command *command = family_command(spec->dialect.family, call->captures[1], error);
    if (!command || !spec_allows(spec, command->risk, error))
        return NULL;
    if (!catalog_upload_param(command)) {
        error_set(error, ERROR_BAD_REQUEST, "%s takes no file; use .../cmd/%s", command->name,
                  command->name);
        return NULL;
    }
    return command;
}

bool upload_may_begin(struct http_call *call, struct error *error)
{
    if (!upload_command(call, error))
        return false;
    if (call->context->uploads >= UPLOADS_AT_ONCE)
        return FAIL(error, ERROR_BUSY, "%d uploads are under way already; wait for one to end",
                    UPLOADS_AT_ONCE);
    return true;
}

/* No panel can read a compressed file, so one is a mistake. Only the command "upload" is checked,
 * because raw memory may start with any bytes. */
static bool check_unpacked(const struct command *command, const struct buffer *file,
                           struct error *error)
{
    static const uint8_t gzip[] = {0x1F, 0x8B, 0x08};
    bool is_gzip = file->size >= sizeof gzip && memcmp(file->data, gzip, sizeof gzip) == 0;
    if (is_gzip && strcmp(command->name, "upload") == 0)
        return FAIL(error, ERROR_BAD_REQUEST, "the file is compressed with gzip; unpack it first");
    return true;
}

void serve_upload(struct http_call *call)
{
    struct request *request = request_new(REQUEST_COMMAND);
    json_t *given = query_params(call);
    struct error error;
    request->command = upload_command(call, &error);
    bool ok = request->command && check_unpacked(request->command, &call->body, &error) &&
              parse_request_id(given, &request->request_id, &error) &&
              parse_args(call->handle->spec, given, &call->body, request, &error);
    json_decref(given);
    submit_or_refuse(call, request, ok, &error);
}

void serve_actions(struct http_call *call)
{
    json_t *list = json_array();
    if (call->handle->spec->simulated)
        for (const struct command *action = sim_actions; action->name; action++)
            json_array_append_new(list, catalog_command(action));
    respond_json(call, MHD_HTTP_OK, list);
}

void serve_action(struct http_call *call)
{
    struct request request = {.kind = REQUEST_COMMAND};
    struct error error;
    json_t *result = NULL;
    if (query_move_into_body(call, sim_action_find(call->captures[1], &error), &error))
        result = panel_handle_act(call->handle, call->captures[1], buffer_text(&call->body),
                                  call->body.size, &request.request_id, &error);
    respond_answer(call, &request, result, result ? NULL : &error);
    json_decref(request.request_id);
    json_decref(result);
}
