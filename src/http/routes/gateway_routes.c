#include "http/routes/gateway_routes.h"

#include "http/core/access.h"
#include "http/core/respond.h"
#include "http/routes/assets.h"

#define STUCK_AFTER SECONDS(30)

static const char *media_type(const char *name)
{
    static const struct {
        const char *extension, *type;
    } types[] = {{".html", "text/html; charset=utf-8"},
                 {".css", "text/css; charset=utf-8"},
                 {".js", "text/javascript; charset=utf-8"},
                 {".svg", "image/svg+xml"}};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strstr(name, types[i].extension))
            return types[i].type;
    return "application/octet-stream";
}

static void respond_asset(struct http_call *call, const char *name)
{
    struct error error;
    for (const struct asset *asset = assets; asset->name; asset++) {
        if (strcmp(asset->name, name) == 0) {
            respond_bytes(call, MHD_HTTP_OK, media_type(name), asset->bytes, asset->size);
            return;
        }
    }
    error_set(&error, ERROR_NOT_FOUND, "the page has no such file; start at /");
    respond_error(call, &error);
}

void serve_asset(struct http_call *call)
{
    respond_asset(call, call->captures[0] ? call->captures[0] : "index.html");
}

/* The file is the same for every panel. Its script takes the panel and the token from the address.
 */
void serve_embed(struct http_call *call)
{
    call->ancestors = call->context->config->origins;
    respond_asset(call, "embed.html");
}

void serve_health(struct http_call *call)
{
    char name[16];
    struct error error;
    if (!worker_find_stuck(STUCK_AFTER, name)) {
        respond_json(call, MHD_HTTP_OK, json_pack("{ss}", "status", "ok"));
        return;
    }
    error_set(&error, ERROR_SYSTEM, "the thread \"%s\" is stuck; restart the gateway", name);
    respond_error(call, &error);
}

void serve_access(struct http_call *call)
{
    respond_json(call, MHD_HTTP_OK, json_pack("{ss}", "access", access_names[call->access]));
}

void serve_gateway(struct http_call *call)
{
    respond_json(call, MHD_HTTP_OK, gateway_to_json(call->context->gateway));
}

void serve_panels(struct http_call *call)
{
    const struct gateway *gateway = call->context->gateway;
    json_t *list = json_array();
    for (size_t i = 0; i < gateway->handle_count; i++)
        json_array_append_new(list, panel_handle_to_json(gateway->handles[i]));
    respond_json(call, MHD_HTTP_OK, list);
}
