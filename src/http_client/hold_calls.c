#include "http_client/hold_calls.h"

#include "base/json.h"

static char *key_of(const struct queued_message *queued)
{
    return xformat("%s/%s", queued->panel, queued->message.path);
}

void hold_calls_remember(json_t *pressed, const struct queued_message *press)
{
    char *key = key_of(press);
    json_object_set(pressed, key, press->message.call);
    free(key);
}

void hold_calls_forget(json_t *pressed, const struct queued_message *end)
{
    char *key = key_of(end);
    json_object_del(pressed, key);
    free(key);
}

static bool take_if_same(json_t *call, const char *url, const json_t *headers)
{
    if (!url || hold_record_check(url) != json_get_integer(call, "check"))
        return false;
    json_object_set_new(call, "url", json_string(url));
    json_object_set_new(call, "headers", json_deep_copy(headers));
    return true;
}

static bool take_from_target(const struct target_message *message, const struct target *target)
{
    return target->url && strcmp(target->topic, message->topic) == 0 &&
           take_if_same(message->call, target->url, target->headers);
}

static bool take_from_any(const struct target_message *message, const struct panel_spec *spec)
{
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        if (take_from_target(message, &spec->dialect.variables[i].target))
            return true;
    return false;
}

bool hold_calls_complete(const json_t *pressed, const struct gateway *gateway,
                         struct queued_message *end)
{
    const struct target_message *message = &end->message;
    char *key = key_of(end);
    const json_t *press = json_object_get(pressed, key);
    free(key);
    if (!json_get_text(message->call, "method") || !json_get_text(message->call, "value"))
        return false;
    if (json_get_text(message->call, "url") ||
        take_if_same(message->call, json_get_text(press, "url"), json_object_get(press, "headers")))
        return true;
    struct error ignored;
    const struct panel_handle *handle = gateway_find(gateway, end->panel, NULL);
    const struct variable *own =
        handle ? spec_variable(handle->spec, message->path + strlen("var/"), &ignored) : NULL;
    if (own && take_from_target(message, &own->target))
        return true;
    /* The button or its panel may have been renamed. */
    for (size_t i = 0; i < gateway->handle_count; i++)
        if (take_from_any(message, gateway->handles[i]->spec))
            return true;
    return false;
}
