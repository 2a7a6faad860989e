#include "http/core/respond.h"

#include "base/json.h"
#include "config/keys/origin.h"

#define POLICY                                                                                     \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "              \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors"

/* The origin is written anew from its parts, so that no text of the configuration can add to the
 * policy. A policy cannot name an IPv6 address. */
static void add_ancestor(struct buffer *policy, const char *text)
{
    struct origin origin;
    struct error ignored;
    if (strcmp(text, "*") == 0)
        buffer_add_text(policy, " *");
    else if (strcmp(text, "file://") == 0)
        buffer_add_text(policy, " file:");
    else if (origin_parse(text, &origin, &ignored) && !strchr(origin.endpoint.host, ':'))
        buffer_format(policy, " %s://%s:%u", origin.scheme, origin.endpoint.host,
                      origin.endpoint.port);
}

static void add_policy(const struct http_call *call, struct MHD_Response *response)
{
    struct buffer policy = {0};
    buffer_add_text(&policy, POLICY);
    for (size_t i = 0; i < json_array_size(call->ancestors); i++)
        add_ancestor(&policy, json_string_value(json_array_get(call->ancestors, i)));
    if (policy.size == strlen(POLICY))
        buffer_add_text(&policy, " 'none'");
    MHD_add_response_header(response, "Content-Security-Policy", buffer_text(&policy));
    buffer_free(&policy);
}

void respond_bytes(struct http_call *call, unsigned status, const char *type, const void *bytes,
                   size_t size)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, (void *)bytes, MHD_RESPMEM_MUST_COPY);
    if (!response)
        out_of_memory();
    if (type)
        MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    add_policy(call, response);
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Referrer-Policy", "no-referrer");
    MHD_add_response_header(response, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
    MHD_add_response_header(response, MHD_HTTP_HEADER_VARY, "Origin");
    if (call->cors_origin)
        MHD_add_response_header(response, MHD_HTTP_HEADER_ACCESS_CONTROL_ALLOW_ORIGIN,
                                call->cors_origin);
    if (status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");
    if (status == MHD_HTTP_TOO_MANY_REQUESTS)
        MHD_add_response_header(response, MHD_HTTP_HEADER_RETRY_AFTER, "1");
    call->status = status;
    call->response = response;
}

void respond_json(struct http_call *call, unsigned status, json_t *json)
{
    char *text = json_print(json);
    size_t size = strlen(text);
    text[size] = '\n';
    respond_bytes(call, status, "application/json", text, size + 1);
    free(text);
    json_decref(json);
}

void respond_error(struct http_call *call, const struct error *error)
{
    respond_json(call, error_http_status(error->code),
                 json_pack("{so}", "error", error_to_json(error)));
}

void respond_answer(struct http_call *call, const struct request *request, json_t *result,
                    const struct error *error)
{
    if (request->kind == REQUEST_COMMAND) {
        respond_json(call, error ? error_http_status(error->code) : MHD_HTTP_OK,
                     result_to_json(request->request_id, call->captures[1], result, error));
    } else if (error) {
        respond_error(call, error);
    } else {
        bool kept = request->kind == REQUEST_WRITE && json_get_flag(result, "pending");
        respond_json(call, kept ? MHD_HTTP_ACCEPTED : MHD_HTTP_OK, json_incref(result));
    }
}
