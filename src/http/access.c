/* Who may ask what. */
#include "base/codec.h"
#include "base/json.h"
#include "http/server.h"

#define SUBPROTOCOL_TOKEN "bearer."

const char *const access_names[] = {"none", "read", "write"};

static const char *authority_of(const char *origin)
{
    const char *scheme_end = strstr(origin, "://");
    return scheme_end ? scheme_end + 3 : "";
}

/* A page from any site can make its own name point here; only the Host header gives that away. */
static bool is_own_host(const struct http_config *config, const char *host)
{
    struct endpoint endpoint;
    struct error ignored;
    if (endpoint_parse(host, 80, &endpoint, &ignored) && host_is_loopback(endpoint.host))
        return true;
    for (size_t i = 0; i < json_array_size(config->origins); i++)
        if (*host && strcasecmp(authority_of(json_string_value(json_array_get(config->origins, i))),
                                host) == 0)
            return true;
    return false;
}

bool access_check_source(struct http_call *call, struct error *error)
{
    const struct http_config *config = &call->http->config;
    const char *host = call_header(call, MHD_HTTP_HEADER_HOST);
    const char *origin = call_header(call, MHD_HTTP_HEADER_ORIGIN);
    if (host && !config->token && host_is_loopback(config->listen.host) &&
        !is_own_host(config, host))
        return FAIL(error, ERROR_FORBIDDEN,
                    "this gateway answers only as localhost; behind a proxy, set a \"token\" or "
                    "list the site in \"origins\"");
    if (!origin || (host && *host && strcasecmp(authority_of(origin), host) == 0))
        return true;
    if (!json_has_text(config->origins, origin) && !json_has_text(config->origins, "*"))
        return FAIL(error, ERROR_FORBIDDEN,
                    "requests from %.100s are not allowed; list it in \"origins\"", origin);
    call->cors_origin = origin;
    return true;
}

/* The time taken depends only on the length of what was offered. */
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
    if (header && strncasecmp(header, "Bearer ", 7) == 0) {
        buffer_add_text(token, header + 7 + strspn(header + 7, " "));
        return true;
    }
    const char *protocols =
        call->route->serve == serve_socket ? call_header(call, "Sec-WebSocket-Protocol") : NULL;
    const char *hex = protocols ? strstr(protocols, SUBPROTOCOL_TOKEN) : NULL;
    if (!hex)
        return false;
    hex += strlen(SUBPROTOCOL_TOKEN);
    char *digits = xmemdup(hex, strcspn(hex, ", "));
    hex_decode(token, digits);
    free(digits);
    return true;
}

static enum access access_of(const struct http_call *call)
{
    const struct http_config *config = &call->http->config;
    struct buffer offered = {0};
    if (!config->token)
        return ACCESS_WRITE;
    if (!find_token(call, &offered))
        return config->allow_anonymous ? ACCESS_READ : ACCESS_NONE;
    bool writes = is_token(config->token, &offered);
    bool reads = is_token(config->read_token, &offered);
    buffer_free(&offered);
    if (!writes && !reads)
        log_warning("http", "refused a request with a wrong token");
    if (writes)
        return ACCESS_WRITE;
    return reads ? ACCESS_READ : ACCESS_NONE;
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
