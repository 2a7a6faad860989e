#include "value/url.h"

#include "base/codec.h"
#include "base/json.h"
#include "base/text.h"

#include <strings.h>

#define MARK "{value}"
#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define HIDDEN "(hidden)"

enum { URL_LIMIT = 2048, HEADER_COUNT_LIMIT = 32, HEADER_SIZE_LIMIT = 8192 };

/* Where each part of "scheme://user@host/path?query" starts. A missing part is empty. */
struct parts {
    const char *user, *host, *path, *query;
};

static struct parts parts_of(const char *url)
{
    struct parts parts = {.user = strstr(url, "://") + strlen("://")};
    parts.path = parts.user + strcspn(parts.user, "/?");
    parts.query = parts.path + strcspn(parts.path, "?");
    const char *at = memchr(parts.user, '@', (size_t)(parts.path - parts.user));
    parts.host = at ? at + 1 : parts.user;
    return parts;
}

/* This is stricter than libcurl, so that the two cannot disagree about which part is the host. */
static bool has_valid_host(const struct parts *parts)
{
    bool is_ipv6 = *parts->host == '[';
    const char *start = parts->host + is_ipv6;
    const char *end =
        start + strspn(start, is_ipv6 ? DIGITS "abcdefABCDEF:." : LETTERS DIGITS ".-_");
    if (end == start || (is_ipv6 && *end++ != ']'))
        return false;
    if (*end != ':')
        return end == parts->path;
    unsigned long port = strtoul(end + 1, NULL, 10);
    return end + 1 + strspn(end + 1, DIGITS) == parts->path && port >= 1 && port <= UINT16_MAX;
}

static bool check_characters(const char *url, struct error *error)
{
    for (const char *at = url; *at; at++) {
        bool is_plain =
            (unsigned char)*at > ' ' && (unsigned char)*at < 0x7F && !strchr("#\\", *at);
        if (!is_plain || (*at == '%' && (hex_digit(at[1]) < 0 || hex_digit(at[2]) < 0)))
            return FAIL(error, ERROR_BAD_VALUE,
                        "character %td must be percent-encoded; write a space as %%20, '#' as %%23 "
                        "and '%%' as %%25",
                        at - url + 1);
    }
    return true;
}

bool url_check(const char *url, bool may_have_value, struct error *error)
{
    if (!text_starts_with(url, "http://") && !text_starts_with(url, "https://"))
        return FAIL(error, ERROR_BAD_VALUE, "start it with http:// or https://");
    if (strlen(url) > URL_LIMIT)
        return FAIL(error, ERROR_TOO_LARGE, "it has over %d bytes; shorten it", URL_LIMIT);
    struct parts parts = parts_of(url);
    const char *mark = strstr(url, MARK);
    if (mark && !may_have_value)
        return FAIL(error, ERROR_BAD_VALUE, "only a target has a {value}; remove it");
    if (mark && mark < parts.path)
        return FAIL(error, ERROR_BAD_VALUE,
                    "an input must not choose the server; put {value} into the path or the query");
    /* In "http://user:12/34@host", the start of the password would pass for a port. */
    bool may_be_password = parts.host == parts.user && parts.path[-1] != ']' &&
                           memchr(parts.host, ':', (size_t)(parts.path - parts.host)) &&
                           memchr(parts.path, '@', (size_t)(parts.query - parts.path));
    if (!has_valid_host(&parts) || may_be_password)
        return FAIL(error, ERROR_BAD_VALUE,
                    "its host or port is not valid; write it as http://host:8080/path, and "
                    "percent-encode any '@', '/' or '?' in a password, and '@' in the path");
    return check_characters(url, error);
}

static bool is_header_value(const json_t *value)
{
    const char *text = json_string_value(value);
    for (const char *at = text; at && *at; at++)
        if ((unsigned char)*at < ' ' || *at == 0x7F)
            return false;
    return text && strlen(text) <= HEADER_SIZE_LIMIT;
}

bool url_check_headers(const json_t *headers, struct error *error)
{
    const char *name;
    json_t *value;
    if (headers && (!json_is_object(headers) || json_object_size(headers) > HEADER_COUNT_LIMIT))
        return FAIL(error, ERROR_BAD_VALUE,
                    "expected an object of up to %d, such as {\"Authorization\": \"Bearer …\"}",
                    HEADER_COUNT_LIMIT);
    json_object_foreach ((json_t *)headers, name, value) {
        if (!*name || name[strspn(name, LETTERS DIGITS "-_.")])
            return FAIL(error, ERROR_BAD_VALUE,
                        "a name is not valid; use letters, digits and '-', without the colon");
        if (text_is_one_of(name, "Content-Length Transfer-Encoding"))
            return FAIL(error, ERROR_BAD_VALUE, "%s: the gateway sets this; remove it", name);
        if (!is_header_value(value))
            return FAIL(error, ERROR_BAD_VALUE,
                        "%.60s: expected a text of up to %d bytes, without a line break", name,
                        HEADER_SIZE_LIMIT);
    }
    return true;
}

const char *url_header(const json_t *headers, const char *name)
{
    const char *given;
    json_t *value;
    json_object_foreach ((json_t *)headers, given, value)
        if (strcasecmp(given, name) == 0)
            return json_string_value(value);
    return NULL;
}

static char *without_user(const char *url, const struct parts *parts, const char *end)
{
    return xformat("%.*s%.*s", (int)(parts->user - url), url, (int)(end - parts->host),
                   parts->host);
}

char *url_name(const char *url)
{
    struct parts parts = parts_of(url);
    return without_user(url, &parts, parts.query);
}

char *url_server(const char *url)
{
    struct parts parts = parts_of(url);
    return without_user(url, &parts, parts.path);
}

bool url_has_value_in_path(const char *url)
{
    const char *mark = strstr(url, MARK);
    return mark && mark < parts_of(url).query;
}

char *url_fill(const char *pattern, const char *value)
{
    struct buffer out = {0};
    for (const char *mark; (mark = strstr(pattern, MARK)); pattern = mark + strlen(MARK)) {
        buffer_add(&out, pattern, (size_t)(mark - pattern));
        for (const char *at = value; *at; at++) {
            if (strchr(LETTERS DIGITS "-._~", *at))
                buffer_add(&out, at, 1);
            else
                buffer_format(&out, "%%%02X", (unsigned char)*at);
        }
    }
    buffer_add_text(&out, pattern);
    return buffer_take(&out);
}

void url_hide(json_t *object, bool hides_path)
{
    const char *url = json_get_text(object, "url");
    const char *header;
    json_t *value;
    json_object_foreach (json_object_get(object, "headers"), header, value)
        json_string_set(value, HIDDEN);
    if (!url || !strstr(url, "://"))
        return;
    struct parts parts = parts_of(url);
    const char *end = hides_path ? parts.path : parts.query;
    char *shown = without_user(url, &parts, end);
    json_object_set_new(object, "url", json_sprintf("%s%.1s%s", shown, end, *end ? HIDDEN : ""));
    free(shown);
}

void url_hide_in_bindings(json_t *json)
{
    const char *key;
    size_t index;
    json_t *member;
    json_array_foreach (json, index, member)
        url_hide_in_bindings(member);
    json_object_foreach (json, key, member) {
        if (text_is_one_of(key, "source target"))
            url_hide(member, false);
        else
            url_hide_in_bindings(member);
    }
}
