#include "mqtt/subscribe/filters.h"

#include "base/json.h"
#include "config/keys/topic.h"
#include "mqtt/core/topics.h"

#define RECORD_KEY "filters"
#define HABIT_FILTER "+/+/set"

const char *const panel_filters[PANEL_FILTER_COUNT] = {"+/+", "set"};

static void add_panel(json_t *filters, const char *prefix, const char *panel)
{
    for (size_t i = 0; i < PANEL_FILTER_COUNT; i++) {
        char *filter = topic_of_panel(prefix, panel, panel_filters[i]);
        json_object_set_new(filters, filter, json_true());
        free(filter);
    }
}

/* A source may follow one of the gateway's own topics, such as another panel's state. */
static void add_sources(json_t *filters, const struct panel_spec *spec)
{
    for (size_t i = 0; i < spec_variable_count(spec); i++)
        if (spec->dialect.variables[i].source_topic && !spec->dialect.variables[i].source_url)
            json_object_set_new(filters, spec->dialect.variables[i].source_topic, json_false());
}

/* Many brokers send a message once for each filter that it matches, and a button that follows it
 * would be pressed twice. So a filter is left out if a source's wildcard covers it. */
static void remove_covered(json_t *filters, const struct panel_spec *spec)
{
    for (size_t i = 0; i < spec_variable_count(spec); i++) {
        const char *wide = spec->dialect.variables[i].source_topic;
        const char *filter;
        json_t *value;
        void *next;
        if (!wide || !topic_has_wildcard(wide) || !json_object_get(filters, wide))
            continue;
        json_object_foreach_safe (filters, next, filter, value)
            if (json_is_false(value) && strcmp(filter, wide) != 0 && topic_covers(wide, filter))
                json_object_del(filters, filter);
    }
}

static void add_state(json_t *filters, const char *prefix, const struct panel_spec *spec,
                      const struct place *place)
{
    char path[PATH_SIZE];
    place_path(spec->dialect.family, place, path);
    char *filter = xformat("%s/%s/state/%s", prefix, spec->id, path);
    json_object_set_new(filters, filter, json_true());
    free(filter);
}

/* The broker may hold a retained state from before a variable became secret. The gateway subscribes
 * to those topics, to find and clear it. */
static void add_states_of_secrets(json_t *filters, const char *prefix,
                                  const struct panel_spec *spec)
{
    for (size_t i = 0; i < spec->secret_count; i++) {
        struct place place = spec->secrets[i].variable->place;
        add_state(filters, prefix, spec, &place);
        place.variable = NULL;
        if (!spec->secrets[i].variable->field)
            add_state(filters, prefix, spec, &place);
    }
}

struct wanted {
    json_t *filters;
    const char *prefix;
};

/* A target may be one of the gateway's own topics, such as another panel's variable. The filter for
 * that topic must then let the gateway's own messages through. */
static void accept_own_target(void *context, const struct target *target)
{
    const struct wanted *wanted = context;
    json_t *filters = wanted->filters;
    if (target->url)
        return;
    json_t *behind = filters_behind(wanted->prefix, target->topic);
    const char *filter;
    json_t *value;
    json_object_foreach (behind, filter, value)
        if (json_object_get(filters, filter))
            json_object_set_new(filters, filter, json_false());
    json_decref(behind);
}

/* Users of Zigbee2MQTT add "/set" to a topic. The gateway has to hear such a message to tell them.
 * That is not worth a subscription where they are scarce, so a large set-up goes without. */
static void add_habits(json_t *filters, const struct gateway *gateway, const char *prefix)
{
    enum { SMALL_SET_UP = 24 };
    if (json_object_size(filters) + gateway->handle_count > SMALL_SET_UP)
        return;
    for (size_t i = 0; i < gateway->handle_count; i++) {
        char *filter = topic_of_panel(prefix, gateway->handles[i]->id, HABIT_FILTER);
        json_object_set_new(filters, filter, json_true());
        free(filter);
    }
}

json_t *filters_wanted(const struct gateway *gateway, const char *prefix,
                       const struct home_assistant *home_assistant)
{
    json_t *filters = json_object();
    for (size_t i = 0; i < gateway->handle_count; i++)
        add_panel(filters, prefix, gateway->handles[i]->id);
    for (size_t i = 0; i < gateway->handle_count; i++) {
        const struct panel_spec *spec = gateway->handles[i]->spec;
        add_sources(filters, spec);
        add_states_of_secrets(filters, prefix, spec);
        spec_visit_targets(spec, accept_own_target, &(struct wanted){filters, prefix});
    }
    for (size_t i = 0; i < gateway->handle_count; i++)
        remove_covered(filters, gateway->handles[i]->spec);
    home_assistant_add_filters(home_assistant, filters);
    add_habits(filters, gateway, prefix);
    return filters;
}

/* Never NULL. */
static json_t *noted_filters(struct gateway *gateway)
{
    json_t *records = record_store_copy(&gateway->record_store, GATEWAY_OWNER);
    const char *text = json_get_text(records, RECORD_KEY);
    json_t *noted = text ? json_loads(text, 0, NULL) : NULL;
    json_decref(records);
    if (json_is_object(noted))
        return noted;
    json_decref(noted);
    return json_object();
}

json_t *filters_replace(struct gateway *gateway, json_t *wanted)
{
    json_t *unwanted = noted_filters(gateway);
    const char *filter;
    json_t *value;
    json_object_foreach (wanted, filter, value) {
        /* Mosquitto keeps the "no local" of a filter that is subscribed again. So a filter that
         * must now let the gateway's own messages through has to be dropped first. */
        if (!json_is_true(json_object_get(unwanted, filter)) || json_is_true(value))
            json_object_del(unwanted, filter);
    }
    char *text = json_print(wanted);
    if (record_store_set(&gateway->record_store, GATEWAY_OWNER, RECORD_KEY, text))
        wakeup_signal(&gateway->store_wakeup);
    free(text);
    return unwanted;
}

json_t *filters_behind(const char *prefix, const char *topic)
{
    json_t *filters = json_object();
    const char *below = topic_below(prefix, topic);
    json_object_set_new(filters, topic, json_true());
    if (below) {
        char *panel = xmemdup(below, strcspn(below, "/"));
        char *habit = topic_of_panel(prefix, panel, HABIT_FILTER);
        add_panel(filters, prefix, panel);
        json_object_set_new(filters, habit, json_true());
        free(habit);
        free(panel);
    }
    return filters;
}
