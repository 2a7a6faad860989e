#include "http/core/access.h"

#include "base/codec.h"
#include "base/json.h"
#include "config/keys/origin.h"

#define HEADER_TOKEN "Bearer "
#define SUBPROTOCOL_TOKEN "bearer."

const char *const access_names[] = {"none", "read", "write"};

static bool listed_origin(const struct http_config *config, size_t index, struct origin *origin)
{
    struct error is_the_star;
    return origin_parse(json_string_value(json_array_get(config->origins, index)), origin,
                        &is_the_star);
}

/* This guards against DNS rebinding: any site can make its own name resolve to this machine, and
 * only the Host header shows that. */
static bool is_own_host(const struct http_config *config, const char *host)
{
    struct endpoint endpoint;
    struct origin listed;
    struct error ignored;
    for (size_t i = 0; i < json_array_size(config->origins); i++) {
        /* Some proxies leave the port out. */
        if (listed_origin(config, i, &listed) &&
            (origin_has_host(&listed, host) || origin_has_name(&listed, host)))
            return true;
    }
    return endpoint_parse(host, 80, &endpoint, &ignored) && host_is_loopback(endpoint.host);
}

static bool is_listed(const struct http_config *config, const struct origin *origin)
{
    struct origin listed;
    for (size_t i = 0; i < json_array_size(config->origins); i++)
        if (listed_origin(config, i, &listed) && origin_covers(&listed, origin))
            return true;
    return false;
}

static bool check_origin(struct http_call *call, const char *host, struct error *error)
{
    const struct http_config *config = call->context->config;
    const char *text = call_header(call, MHD_HTTP_HEADER_ORIGIN);
    struct origin origin;
    bool is_valid = text && !strchr(text, '*') && origin_parse(text, &origin, error);
    if (!text || (is_valid && host && origin_has_host(&origin, host)))
        return true;
    if (json_has_text(config->origins, "*") || json_has_text(config->origins, text) ||
        (is_valid && is_listed(config, &origin))) {
        call->cors_origin = text;
        return true;
    }
    if (call->route && call->route->is_page_file)
        return true;
    return FAIL(error, ERROR_FORBIDDEN,
                "requests from %.100s to the host %.100s are not allowed; list it in \"origins\", "
                "or have the proxy pass on the Host header with its port",
                text, host ? host : "that is not named");
}

static bool check_host(const struct http_config *config, const char *host, struct error *error)
{
    bool trusts_loopback = !config->token && host_is_loopback(config->listen.host);
    if (!trusts_loopback || !host || is_own_host(config, host))
        return true;
    return FAIL(error, ERROR_FORBIDDEN,
                "this gateway answers only as localhost, not as %.100s; behind a proxy, set a "
                "\"token\" or list the site in \"origins\"",
                host);
}

bool access_check_source(struct http_call *call, struct error *error)
{
    const char *host = call_header(call, MHD_HTTP_HEADER_HOST);
    if (check_host(call->context->config, host, error) && check_origin(call, host, error))
        return true;
    call_log_refusal(call, error->message);
    return false;
}

/* The time that this takes depends only on the length of what was offered, so it reveals nothing
 * about the token. */
static bool is_token(const char *token, const struct buffer *offered)
{
    if (!token || !*token)
        return false;
    size_t size = strlen(token);
    volatile unsigned difference = size != offered->size;
    for (size_t i = 0; i < offered->size; i++)
        difference |= offered->data[i] ^ (uint8_t)token[i % size];
    return !difference;
}

/* A browser cannot set a header on a WebSocket, but it can offer a subprotocol. */
static bool find_token(const struct http_call *call, struct buffer *token)
{
    const char *header = call_header(call, MHD_HTTP_HEADER_AUTHORIZATION);
    if (header && strncasecmp(header, HEADER_TOKEN, strlen(HEADER_TOKEN)) == 0) {
        const char *rest = header + strlen(HEADER_TOKEN);
        buffer_add_text(token, rest + strspn(rest, " "));
        return true;
    }
    if (!call->route->is_websocket)
        return false;
    const char *protocols = call_header(call, "Sec-WebSocket-Protocol");
    const char *hex = protocols ? strstr(protocols, SUBPROTOCOL_TOKEN) : NULL;
    if (!hex)
        return false;
    hex += strlen(SUBPROTOCOL_TOKEN);
    char *digits = xmemdup(hex, strcspn(hex, ", "));
    hex_decode(token, digits);
    free(digits);
    return true;
}

static enum access access_for(const struct http_config *config, const struct buffer *offered)
{
    bool writes = is_token(config->token, offered);
    bool reads = is_token(config->read_token, offered);
    if (writes)
        return ACCESS_WRITE;
    return reads ? ACCESS_READ : ACCESS_NONE;
}

static enum access access_of(struct http_call *call)
{
    const struct http_config *config = call->context->config;
    struct buffer offered = {0};
    if (!config->token)
        return ACCESS_WRITE;
    call->has_token = !call->route->is_health && find_token(call, &offered);
    if (!call->has_token)
        return config->allow_anonymous ? ACCESS_READ : ACCESS_NONE;
    enum access access = access_for(config, &offered);
    buffer_free(&offered);
    return access;
}

bool access_check_token(struct http_call *call, struct error *error)
{
    call->access = access_of(call);
    if (call->access >= call->route->access)
        return true;
    if (call->access == ACCESS_READ && call_header(call, MHD_HTTP_HEADER_AUTHORIZATION))
        return FAIL(error, ERROR_FORBIDDEN, "this token may only read; use the one that may write");
    return FAIL(error, ERROR_UNAUTHORIZED,
                "the token is missing or wrong; send it as \"Authorization: Bearer <token>\"");
}
