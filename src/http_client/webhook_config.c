#include "http_client/webhook_config.h"

#include "base/json.h"
#include "gateway/journal/journal_entry.h"
#include "value/url.h"

#include <stdio.h>

/* The second is the most that a query of the journal takes. */
enum { WEBHOOK_LIMIT = 16, FILTER_LIMIT = 16 };

static const struct key webhook_keys[] = {
    {"url", KEY_TEXT,
     "Where each entry is POSTed. Only its host and port are ever shown, since the rest may be a "
     "secret.",
     .required = true, .example = "\"https://example.org/hook\""},
    {"headers", KEY_OWN,
     "The headers of the request to `url`, by name. Their values are never shown.",
     .schema = HEADERS_SCHEMA, .example = "{\"Authorization\": \"Bearer ${TOKEN}\"}"},
    {"panels", KEY_WORDS, "The panels whose entries are sent. By default it is all panels.",
     .example = "[\"oven\"]"},
    {"kinds", KEY_WORDS, "[The kinds of entries](journal.md#entries) that are sent.",
     "[\"touch\", \"key\", \"value\", \"page\"]", .words = journal_kinds,
     .example = "[\"status\", \"restart\"]"},
    {0},
};

const struct key webhook_top_keys[] = {
    {"webhooks", KEY_OWN,
     "[Servers that get the journal's entries](../how-to/webhooks.md), in order.",
     .members = webhook_keys,
     .schema = "{\"type\": \"array\", \"items\": {\"$ref\": \"#/definitions/webhooks\"}}",
     .example = "[{\"url\": \"https://example.org/hook\"}]",
     .reload = "All webhooks restart, each from where it was."},
    {0},
};

static bool has_panel(const struct config *config, const char *id)
{
    for (size_t i = 0; i < config->panel_count; i++)
        if (strcmp(config->panels[i]->id, id) == 0)
            return true;
    return false;
}

static bool check_filter(const json_t *webhook, const char *key, struct error *error)
{
    const json_t *list = json_object_get(webhook, key);
    return !list || (json_array_size(list) && json_array_size(list) <= FILTER_LIMIT) ||
           FAIL(error, ERROR_BAD_VALUE, "%s: list 1 to %d, or leave this out", key, FILTER_LIMIT);
}

static bool check_webhook(const struct config *config, const json_t *list, size_t index,
                          struct error *error)
{
    const json_t *webhook = json_array_get(list, index);
    const json_t *panels = json_object_get(webhook, "panels");
    if (!url_check(json_get_text(webhook, "url"), false, error))
        return FAIL_IN(error, "url");
    if (!url_check_headers(json_object_get(webhook, "headers"), error))
        return FAIL_IN(error, "headers");
    for (size_t i = 0; i < json_array_size(panels); i++) {
        const char *id = json_string_value(json_array_get(panels, i));
        if (!has_panel(config, id))
            return FAIL(error, ERROR_NOT_FOUND,
                        "panels: there is no panel \"%.64s\"; correct or remove it", id);
    }
    for (size_t i = 0; i < index; i++)
        if (json_equal(json_array_get(list, i), webhook))
            return FAIL(error, ERROR_BAD_VALUE, "it is the same as webhooks[%zu]; remove one", i);
    return check_filter(webhook, "panels", error) && check_filter(webhook, "kinds", error);
}

static bool read_list(const struct config *config, json_t *list, struct error *error)
{
    if (!json_is_array(list) || json_array_size(list) > WEBHOOK_LIMIT)
        return FAIL(error, ERROR_BAD_VALUE,
                    "webhooks: expected a list of up to %d, such as [{\"url\": \"https://…\"}]",
                    WEBHOOK_LIMIT);
    if (json_array_size(list) && !config->journal_days)
        return FAIL(error, ERROR_BAD_VALUE,
                    "webhooks: they deliver the journal; remove \"journal\": false");
    for (size_t i = 0; i < json_array_size(list); i++) {
        char where[32];
        snprintf(where, sizeof where, "webhooks[%zu]", i);
        json_t *webhook =
            keys_resolve(webhook_keys, NULL, json_array_get(list, i), where, NULL, error);
        if (!webhook)
            return false;
        json_array_set_new(list, i, webhook);
        if (!check_webhook(config, list, i, error))
            return FAIL_IN(error, "%s", where);
    }
    return true;
}

json_t *webhook_config_read(struct config *config, struct error *error)
{
    json_t *list = json_object_get(config->json, "webhooks");
    if (!list)
        return json_array();
    return read_list(config, list, error) ? json_deep_copy(list) : NULL;
}
