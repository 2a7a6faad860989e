#include "http/core/query.h"

#include "base/json.h"
#include "base/text.h"
#include "base/utf8.h"
#include "gateway/parse/parse.h"

struct walk {
    const struct route *route;
    json_t *seen;
    struct error *error;
    bool ok;
};

/* jQuery and others add "_" to get past caches. */
static bool means_nothing(const char *name, const char *value)
{
    return (!*name && !value) || strcmp(name, "_") == 0;
}

static struct nearest nearest_known(const struct route *route, const char *name)
{
    struct nearest nearest = {0};
    for (const struct query_param *known = route->query; known && known->name; known++)
        nearest_offer(&nearest, name, known->name);
    return nearest;
}

static bool reads(const struct route *route)
{
    return strcmp(route->method, "GET") == 0;
}

/* Whether to ignore an unknown parameter. A GET has no effect, and clients add all sorts of names
 * to get past caches. A name is not ignored if it looks like a misspelling of a known one, or like
 * an attempt to write. */
static bool is_passed_over(const struct route *route, const char *name)
{
    struct nearest nearest = nearest_known(route, name);
    bool is_misspelt = nearest.word && (nearest.distance <= 1 ||
                                        (nearest.distance == 2 && strcasestr(name, nearest.word)));
    bool has_query = route->query && route->query->name;
    return reads(route) && !is_misspelt && (!has_query || strcasecmp(name, "value") != 0);
}

static bool check_name(const struct route *route, const char *name, struct error *error)
{
    struct nearest nearest = nearest_known(route, name);
    if (route->takes_params || (nearest.word && strcasecmp(name, nearest.word) == 0))
        return true;
    if (reads(route) && strcasecmp(name, "value") == 0)
        return FAIL(error, ERROR_BAD_REQUEST, "GET only reads; write the value with PUT");
    if (!route->query || !route->query->name)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "this route takes no query; put \"%.40s\" into the JSON body", name);
    struct buffer known = {0};
    for (const struct query_param *each = route->query; each->name; each++)
        buffer_format(&known, "%s\"%s\"", known.size ? " or " : "use ", each->name);
    error_set(error, ERROR_BAD_REQUEST, "the query's \"%.40s\" is unknown; remove it, or %s", name,
              nearest_advice(&nearest, buffer_text(&known)));
    buffer_free(&known);
    return false;
}

static bool check_param(const struct walk *walk, const char *name, const char *value,
                        size_t value_size)
{
    if (value && (strlen(value) != value_size || !utf8_valid((const uint8_t *)value, value_size)))
        return FAIL(walk->error, ERROR_BAD_VALUE,
                    "the query's \"%.40s\" is not text; encode it as UTF-8, without %%00", name);
    json_t *text = json_text(value ? value : "");
    const json_t *earlier = json_object_get(walk->seen, name);
    bool differs = earlier && !json_equal(earlier, text);
    if (json_object_set_new(walk->seen, name, text) != 0)
        return FAIL(walk->error, ERROR_BAD_REQUEST, "the query is not text; encode it as UTF-8");
    if (differs)
        return FAIL(walk->error, ERROR_BAD_REQUEST,
                    "the query has \"%.40s\" twice; give it once, and a list with commas", name);
    return check_name(walk->route, name, walk->error);
}

static enum MHD_Result on_check(void *context, enum MHD_ValueKind kind, const char *name,
                                size_t name_size, const char *value, size_t value_size)
{
    (void)kind;
    (void)name_size;
    struct walk *walk = context;
    walk->ok = means_nothing(name, value) || is_passed_over(walk->route, name) ||
               check_param(walk, name, value, value_size);
    return walk->ok ? MHD_YES : MHD_NO;
}

bool query_check(const struct http_call *call, struct error *error)
{
    struct walk walk = {call->route, json_object(), error, true};
    MHD_get_connection_values_n(call->connection, MHD_GET_ARGUMENT_KIND, on_check, &walk);
    json_decref(walk.seen);
    return walk.ok;
}

static enum MHD_Result on_param(void *params, enum MHD_ValueKind kind, const char *name,
                                const char *value)
{
    (void)kind;
    if (!means_nothing(name, value))
        json_object_set_new(params, name, json_text(value ? value : "true"));
    return MHD_YES;
}

json_t *query_params(const struct http_call *call)
{
    json_t *params = json_object();
    MHD_get_connection_values(call->connection, MHD_GET_ARGUMENT_KIND, on_param, params);
    return params;
}

static bool check_apart(json_t *query, const json_t *body, struct error *error)
{
    const char *name;
    json_t *value;
    json_object_foreach (query, name, value) {
        const json_t *own = json_object_get(body, name);
        char *text = own ? json_print_plain(own) : NULL;
        bool differs = text && strcmp(text, json_string_value(value)) != 0;
        free(text);
        if (differs)
            return FAIL(error, ERROR_BAD_REQUEST,
                        "the query and the body differ in \"%.40s\"; give it in one", name);
    }
    return true;
}

static bool merge_into_body(struct http_call *call, const struct command *command, json_t *query,
                            struct error *error)
{
    json_t *request_id = NULL;
    json_t *given =
        parse_params(command, buffer_text(&call->body), call->body.size, &request_id, error);
    if (!given)
        return false;
    if (request_id)
        json_object_set_new(given, "request_id", request_id);
    bool ok = check_apart(query, given, error);
    json_object_update_missing(given, query);
    char *text = json_print(given);
    buffer_truncate(&call->body, 0);
    buffer_add_text(&call->body, text);
    free(text);
    json_decref(given);
    return ok;
}

bool query_move_into_body(struct http_call *call, const struct command *command,
                          struct error *error)
{
    json_t *query = query_params(call);
    bool ok = !command || !json_object_size(query) || merge_into_body(call, command, query, error);
    json_decref(query);
    return ok;
}

const char *query_text(const struct http_call *call, const char *name)
{
    const char *value = NULL;
    if (MHD_lookup_connection_value_n(call->connection, MHD_GET_ARGUMENT_KIND, name, strlen(name),
                                      &value, NULL) != MHD_YES)
        return NULL;
    return value ? value : "";
}

bool query_flag(const struct http_call *call, const char *name, bool *flag, struct error *error)
{
    const char *text = query_text(call, name);
    *flag = text && !text_is_one_of(text, "0 false no off");
    if (!*flag || !*text || text_is_one_of(text, "true yes on") ||
        !text[strspn(text, "0123456789")])
        return true;
    return FAIL(error, ERROR_BAD_VALUE, "%s: expected 1 or 0", name);
}

json_t *query_words(const struct http_call *call, const char *name)
{
    const char *text = query_text(call, name);
    if (!text || !*text)
        return NULL;
    json_t *words = json_array();
    while (*text) {
        size_t size = strcspn(text, ",");
        json_array_append_new(words, json_stringn(text, size));
        text += size;
        if (*text == ',')
            text++;
    }
    return words;
}
