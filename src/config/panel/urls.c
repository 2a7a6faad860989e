#include "config/panel/urls.h"

#include "base/json.h"
#include "value/url.h"

/* `own_key` is the other key that makes sense only with a URL. */
static bool check_request(const json_t *given, const char *where, const char *own_key,
                          struct error *error)
{
    const char *url = json_get_text(given, "url");
    const char *topic = json_get_text(given, "topic");
    const json_t *headers = json_object_get(given, "headers");
    if (url && topic)
        return FAIL(error, ERROR_BAD_REQUEST, "%s: it has a topic and a url; remove one", where);
    if (!url && (!topic || !*topic))
        return FAIL(error, ERROR_BAD_REQUEST, "%s.topic: is %s; give a topic, or a url", where,
                    topic ? "empty" : "missing");
    if (!url && (headers || json_object_get(given, own_key)))
        return FAIL(error, ERROR_BAD_REQUEST, "%s.%s: this is for a url; remove it", where,
                    headers ? "headers" : own_key);
    if (url && !url_check(url, strcmp(where, "target") == 0, error))
        return FAIL_IN(error, "%s.url", where);
    return url_check_headers(headers, error) || FAIL_IN(error, "%s.headers", where);
}

static const char *keep_name(struct panel_spec *spec, const char *url)
{
    char *name = url_name(url);
    queue_push(&spec->url_names, name);
    return name;
}

bool urls_read_target(struct panel_spec *spec, const json_t *json, struct target *target,
                      struct error *error)
{
    const json_t *given = json_object_get(json, "target");
    if (given && !check_request(given, "target", "method", error))
        return false;
    if (!target->url)
        return true;
    if (!target->method)
        target->method = "POST";
    if (target->retain)
        return FAIL(error, ERROR_BAD_VALUE, "target.retain: this is for a topic; remove it");
    if (target->payload && !target_has_body(target))
        return FAIL(error, ERROR_BAD_VALUE,
                    "target.payload: a GET has none; put {value} into the url, or use POST");
    target->topic = keep_name(spec, target->url);
    return true;
}

bool urls_read_source(struct panel_spec *spec, const json_t *json, struct variable *variable,
                      struct error *error)
{
    const json_t *given = json_object_get(json, "source");
    if (given && !check_request(given, "source", "every_s", error))
        return false;
    if (!variable->source_url)
        return true;
    if (!variable->source_every)
        variable->source_every = SECONDS(10);
    if (variable->momentary)
        return FAIL(error, ERROR_BAD_VALUE,
                    "source.url: each answer would press this button again; remove \"momentary\"");
    if (variable->stale_s && SECONDS(variable->stale_s) <= variable->source_every)
        return FAIL(error, ERROR_BAD_VALUE,
                    "source.stale_s: the value would go stale between two requests; make this "
                    "longer than every_s");
    variable->source_topic = keep_name(spec, variable->source_url);
    return true;
}
