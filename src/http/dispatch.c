#include "http/dispatch.h"

#include "gateway/parse/parse.h"
#include "http/core/access.h"
#include "http/core/lingering.h"
#include "http/core/login_throttle.h"
#include "http/core/query.h"
#include "http/core/reloads.h"
#include "http/core/respond.h"
#include "http/routes/panel_routes.h"
#include "http/routes/routes.h"

enum { DISCARD_LIMIT = 1 << 30 };

static size_t body_limit(const struct http_call *call)
{
    return call->route->body == BODY_FILE ? UPLOAD_LIMIT : PAYLOAD_LIMIT;
}

static bool check_body_size(const struct http_call *call, uint64_t size, struct error *error)
{
    if (size <= body_limit(call))
        return true;
    const char *remedy = call->route->body == BODY_FILE
                             ? "send a smaller file"
                             : "split it, or send files to .../upload/<command>";
    return FAIL(error, ERROR_TOO_LARGE, "the body is larger than the limit of %zu KiB; %s",
                body_limit(call) / 1024, remedy);
}

/* The body is passed on as it is, so multipart headers or compressed bytes would end up on the
 * panel. */
static bool check_body_form(const struct http_call *call, struct error *error)
{
    const char *type = call_header(call, MHD_HTTP_HEADER_CONTENT_TYPE);
    const char *encoding = call_header(call, MHD_HTTP_HEADER_CONTENT_ENCODING);
    if (type && strncasecmp(type, "multipart/", strlen("multipart/")) == 0)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "the body is a multipart form; send its content alone, as curl's "
                    "--data-binary @FILE does");
    if (call_header(call, MHD_HTTP_HEADER_CONTENT_RANGE))
        return FAIL(error, ERROR_BAD_REQUEST, "the body is only a range; send it whole");
    if (encoding && *encoding && strcasecmp(encoding, "identity") != 0)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "the body has a Content-Encoding, such as gzip; send it uncompressed");
    return true;
}

static bool find_handle(struct http_call *call, struct error *error)
{
    /* Whoever may not read must not learn which panels there are. */
    if (!strstr(call->route->pattern, "{id}") || call->access == ACCESS_NONE)
        return true;
    call->handle = gateway_find(call->context->gateway, call->captures[0], error);
    return call->handle != NULL;
}

static bool check_load(const struct http_call *call, struct error *error)
{
    if (call->context->connections.count <= CONNECTION_LIMIT ||
        (call->route && call->route->is_health))
        return true;
    return FAIL(error, ERROR_BUSY, "%d connections are open already; close some, or share one",
                CONNECTION_LIMIT);
}

static bool admit(struct http_call *call, const char *method, struct buffer *allowed,
                  struct error *error)
{
    const char *length = call_header(call, MHD_HTTP_HEADER_CONTENT_LENGTH);
    struct error no_route;
    bool has_route = routes_match(call, method, allowed, &no_route);
    if (!check_load(call, error) || !call_check_running(call, error) ||
        !access_check_source(call, error))
        return false;
    if (!has_route) {
        *error = no_route;
        return false;
    }
    if (!access_check_token(call, error) || !find_handle(call, error) ||
        !query_check(call, error) || !check_body_form(call, error))
        return false;
    if (length && !check_body_size(call, strtoull(length, NULL, 10), error))
        return false;
    if (call->route->body == BODY_FILE)
        return upload_may_begin(call, error);
    return true;
}

static void answer_preflight(struct http_call *call, const char *allowed)
{
    respond_bytes(call, MHD_HTTP_NO_CONTENT, NULL, NULL, 0);
    MHD_add_response_header(call->response, MHD_HTTP_HEADER_ALLOW, allowed);
    MHD_add_response_header(call->response, "Access-Control-Allow-Methods", allowed);
    MHD_add_response_header(call->response, "Access-Control-Allow-Headers",
                            "Authorization, Content-Type");
    MHD_add_response_header(call->response, "Access-Control-Max-Age", "600");
}

static bool announces_body(const struct http_call *call)
{
    const char *length = call_header(call, MHD_HTTP_HEADER_CONTENT_LENGTH);
    return call_header(call, MHD_HTTP_HEADER_TRANSFER_ENCODING) ||
           (length && strcmp(length, "0") != 0);
}

/* Whatever can be refused by its headers is refused before its body is read. */
static struct http_call *begin(struct call_context *context, struct MHD_Connection *connection,
                               const char *url, const char *method)
{
    struct http_call *call = xalloc(sizeof *call);
    struct buffer allowed = {0};
    struct error error;
    *call = (struct http_call){.context = context, .connection = connection, .path = xstrdup(url)};
    call_find_address(call);
    call->has_unread_body = announces_body(call);
    if (admit(call, method, &allowed, &error)) {
        connection_set_busy(&context->connections, connection_of(connection),
                            !call->route->is_health);
        call->is_upload = call->route->body == BODY_FILE;
        if (call->is_upload)
            context->uploads++;
    } else if (error.code == ERROR_BAD_METHOD && strcmp(method, MHD_HTTP_METHOD_OPTIONS) == 0) {
        answer_preflight(call, buffer_text(&allowed));
    } else {
        respond_error(call, &error);
        if (error.code == ERROR_BAD_METHOD)
            MHD_add_response_header(call->response, MHD_HTTP_HEADER_ALLOW, buffer_text(&allowed));
    }
    buffer_free(&allowed);
    return call;
}

/* A body without a stated length can only be refused at its end. What exceeds the limit is read and
 * discarded, and the connection is closed if that goes on for too long. */
static enum MHD_Result take_body(struct http_call *call, const char *data, size_t *size)
{
    call->received += *size;
    if (call->received <= body_limit(call))
        buffer_add(&call->body, data, *size);
    *size = 0;
    return call->received <= DISCARD_LIMIT ? MHD_YES : MHD_NO;
}

static void serve(struct http_call *call)
{
    struct error error;
    call->has_unread_body = false;
    if (call_check_running(call, &error) && check_body_size(call, call->received, &error) &&
        find_handle(call, &error))
        call->route->serve(call);
    else
        respond_error(call, &error);
}

/* The library calls this for the headers, for each piece of the body, at the end of the body, and
 * once more when a suspended call is resumed. */
enum MHD_Result dispatch_request(void *context, struct MHD_Connection *connection, const char *url,
                                 const char *method, const char *version, const char *data,
                                 size_t *size, void **state)
{
    (void)version;
    struct http_call *call = *state;
    if (!call) {
        call = begin(context, connection, url, method);
        *state = call;
        call->handle = NULL;
        if (call->has_token && login_throttle_hold(call->context->throttle, call)) {
            connection_set_busy(&call->context->connections, connection_of(connection), true);
            return MHD_YES;
        }
    } else if (call->must_close) {
        return MHD_NO;
    } else if (call->held_until && call->has_unread_body && !*size) {
        call->held_until = 0; /* it is back at its headers, and the body is still to come */
    } else if (*size) {
        call->held_until = 0;
        return take_body(call, data, size);
    } else if (!call->response) {
        serve(call);
        call->handle = NULL;
    }
    return call->response ? MHD_queue_response(connection, call->status, call->response) : MHD_YES;
}

void dispatch_completed(void *context, struct MHD_Connection *connection, void **state,
                        enum MHD_RequestTerminationCode code)
{
    (void)context;
    struct http_call *call = *state;
    if (!call)
        return;
    if (call->has_unread_body && code == MHD_REQUEST_TERMINATED_COMPLETED_OK)
        lingering_add(call->context->lingering, connection_of(connection)->fd);
    connection_set_busy(&call->context->connections, connection_of(connection), false);
    if (call->is_upload)
        call->context->uploads--;
    if (call->is_reload)
        call->context->reloads->unsent--;
    if (call->response)
        MHD_destroy_response(call->response);
    buffer_free(&call->body);
    free(call->path);
    free(call);
    *state = NULL;
}
