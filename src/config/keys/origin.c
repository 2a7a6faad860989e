#include "config/keys/origin.h"

#include "base/text.h"

#include <stdio.h>

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._"
#define WILDCARD "*."

static unsigned default_port(const char *scheme)
{
    return strcasecmp(scheme, "https") == 0 ? 443 : 80;
}

static bool read_scheme(const char *text, size_t size, struct origin *origin)
{
    snprintf(origin->scheme, sizeof origin->scheme, "%.*s", (int)size, text);
    /* A browser opens a WebSocket with the origin of its page, so ws:// is taken to mean http://,
     * and wss:// to mean https://. */
    if (text_is_one_of(origin->scheme, "ws wss"))
        snprintf(origin->scheme, sizeof origin->scheme, "http%s", size > strlen("ws") ? "s" : "");
    return size && size < sizeof origin->scheme && strspn(text, NAME_CHARACTERS "+") == size;
}

bool origin_parse(const char *text, struct origin *origin, struct error *error)
{
    const char *rest = strstr(text, "://");
    if (!rest || !read_scheme(text, (size_t)(rest - text), origin) ||
        !endpoint_parse(rest + strlen("://"), default_port(origin->scheme), &origin->endpoint,
                        error))
        return FAIL(error, ERROR_BAD_VALUE, "write it as scheme://host or scheme://host:port");
    const char *host = origin->endpoint.host;
    if (text_starts_with(host, WILDCARD))
        host += strlen(WILDCARD);
    if (strchr(host, '*') || *host == '.')
        return FAIL(error, ERROR_BAD_VALUE,
                    "write subdomains as https://*.example.org, and use no other *");
    if (!*host || host[strspn(host, NAME_CHARACTERS ":")])
        return FAIL(error, ERROR_BAD_VALUE,
                    "give only the host, and one with letters beyond ASCII in its xn-- form");
    return true;
}

bool origin_has_name(const struct origin *origin, const char *name)
{
    const char *wanted = origin->endpoint.host;
    if (text_starts_with(wanted, WILDCARD)) {
        wanted += strlen("*");
        if (strlen(name) <= strlen(wanted))
            return false;
        name += strlen(name) - strlen(wanted);
    }
    return strcasecmp(wanted, name) == 0;
}

static bool is_at(const struct origin *origin, const struct endpoint *endpoint)
{
    return origin->endpoint.port == endpoint->port && origin_has_name(origin, endpoint->host);
}

bool origin_covers(const struct origin *listed, const struct origin *actual)
{
    return strcasecmp(listed->scheme, actual->scheme) == 0 && is_at(listed, &actual->endpoint);
}

bool origin_has_host(const struct origin *origin, const char *host)
{
    struct endpoint asked;
    struct error ignored;
    return endpoint_parse(host, default_port(origin->scheme), &asked, &ignored) &&
           is_at(origin, &asked);
}
