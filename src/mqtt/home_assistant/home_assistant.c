/* Discovery for Home Assistant.
 *
 * Home Assistant creates its entities from retained messages below homeassistant/. The gateway
 * announces each panel as a device, with an entity for each variable and key. The entities use the
 * gateway's ordinary topics, so this folder has no part in passing values.
 *
 *     entities.c         describes one panel: ids, names and topics
 *     components.c       chooses the kind of entity for a variable: number, switch, select, ...
 *     device_classes.c   derives a sensor's class from its unit
 *     discovery.c        splits a description that is too large for the broker
 *     home_assistant.c   publishes the descriptions, and removes outdated ones
 *
 * The hard part is removal, because the configuration may have changed while the gateway was off.
 * The gateway keeps no list of what it has announced. It subscribes to the discovery topics
 * instead, and compares the retained messages of its earlier runs with the present configuration.
 *
 * For example, the variable "fan" has been removed from the panel "oven". At the next start the
 * broker replays the old homeassistant/device/oven/config, which still has that entity. reconcile()
 * publishes a description that names the entity with only its platform, which makes Home Assistant
 * delete it, and then the description without it. If the whole panel is gone, it clears the
 * topic. */
#include "mqtt/home_assistant/home_assistant.h"

#include "base/json.h"
#include "mqtt/core/topics.h"
#include "mqtt/home_assistant/discovery.h"
#include "mqtt/home_assistant/entities.h"

#define USED_KEY "home_assistant"

enum {
    SMALL_MESSAGE = 4000, /* for a broker that refuses a large one without naming its limit */
    PACKET_OVERHEAD = 32, /* beside the payload and the topic */
    USED_PREFIX_LIMIT = 3,
    EARLIER_LIMIT = 4096,
};

/* The record is a list of prefixes, newest last. It may also be `true`, for the usual prefix. */
static json_t *note_prefix(struct gateway *gateway, const char *prefix)
{
    json_t *records = record_store_copy(&gateway->record_store, GATEWAY_OWNER);
    const char *text = json_get_text(records, USED_KEY);
    json_t *used = text ? json_loads(text, 0, NULL) : NULL;
    if (!json_is_array(used)) {
        json_decref(used);
        used = text ? json_pack("[s]", USUAL_DISCOVERY_PREFIX) : json_array();
    }
    json_decref(records);
    if (!prefix || json_has_text(used, prefix))
        return used;
    json_array_append_new(used, json_string(prefix));
    if (json_array_size(used) > USED_PREFIX_LIMIT)
        json_array_remove(used, 0);
    char *saved = json_print(used);
    if (record_store_set(&gateway->record_store, GATEWAY_OWNER, USED_KEY, saved))
        wakeup_signal(&gateway->store_wakeup);
    free(saved);
    return used;
}

void home_assistant_init(struct home_assistant *assistant, struct gateway *gateway,
                         const struct mqtt_config *config, struct publisher *publisher)
{
    *assistant =
        (struct home_assistant){.gateway = gateway,
                                .prefix = config->prefix,
                                .publisher = publisher,
                                .discovery_prefix = config->discovery_prefix,
                                .used_prefixes = note_prefix(gateway, config->discovery_prefix),
                                .announced = json_object(),
                                .first_topics = json_object(),
                                .earlier = json_object(),
                                .held_back = json_object()};
}

void home_assistant_destroy(struct home_assistant *assistant)
{
    json_decref(assistant->used_prefixes);
    json_decref(assistant->announced);
    json_decref(assistant->first_topics);
    json_decref(assistant->earlier);
    json_decref(assistant->held_back);
}

static void add_filter(json_t *filters, const char *prefix, const char *path)
{
    char *filter = xformat("%s/%s", prefix, path);
    json_object_set_new(filters, filter, json_true());
    free(filter);
}

void home_assistant_add_filters(const struct home_assistant *assistant, json_t *filters)
{
    size_t index;
    json_t *prefix;
    json_array_foreach (assistant->used_prefixes, index, prefix)
        if (json_is_string(prefix))
            add_filter(filters, json_string_value(prefix), "device/+/config");
    if (assistant->discovery_prefix)
        add_filter(filters, assistant->discovery_prefix, "status");
}

/* What follows the discovery prefix, or NULL. */
static const char *path_of(const struct home_assistant *assistant, const char *topic)
{
    const char *path = NULL;
    for (size_t i = json_array_size(assistant->used_prefixes); i-- && !path;) {
        const char *prefix = json_string_value(json_array_get(assistant->used_prefixes, i));
        path = prefix ? topic_below(prefix, topic) : NULL;
    }
    return path;
}

bool home_assistant_owns(const struct home_assistant *assistant, const char *topic)
{
    const char *path = path_of(assistant, topic);
    return path && (strcmp(path, "status") == 0 || text_starts_with(path, "device/"));
}

static size_t payload_limit(const struct home_assistant *assistant, const char *topic)
{
    size_t packet = assistant->publisher->capabilities.packet_limit;
    size_t limit = packet - MIN(packet, strlen(topic) + PACKET_OVERHEAD);
    return assistant->uses_small_messages ? MIN(limit, SMALL_MESSAGE) : limit;
}

static bool is_refused(const struct home_assistant *assistant, const char *topic)
{
    return refusals_have(assistant->publisher->diagnosis->refusals, ACTION_PUBLISH, topic);
}

static void describe_panel(struct home_assistant *assistant, const struct panel_spec *spec)
{
    char *id = entities_device_id(assistant->prefix, spec->id);
    char *first_topic = discovery_topic(assistant->discovery_prefix, id, 0);
    json_t *device = entities_describe(assistant->prefix, assistant->gateway->name, spec);
    json_t *parts = discovery_split(device, payload_limit(assistant, first_topic));
    for (size_t i = 0; i < json_array_size(parts); i++) {
        char *topic = discovery_topic(assistant->discovery_prefix, id, i);
        char *payload = json_print(json_array_get(parts, i));
        json_object_set_new_nocheck(assistant->announced, topic, json_string_nocheck(payload));
        if (i)
            json_object_set_new_nocheck(assistant->first_topics, topic,
                                        json_string_nocheck(first_topic));
        free(payload);
        free(topic);
    }
    json_decref(parts);
    json_decref(device);
    free(first_topic);
    free(id);
}

/* While a device's first message is refused, the others wait, since each may cost a connection. */
static void announce(struct home_assistant *assistant)
{
    const char *topic;
    json_t *payload;
    json_object_clear(assistant->held_back);
    assistant->is_due = false;
    json_object_foreach (assistant->announced, topic, payload) {
        const char *first_topic = json_get_text(assistant->first_topics, topic);
        if (first_topic && is_refused(assistant, first_topic))
            json_object_set_new_nocheck(assistant->held_back, first_topic, json_null());
        else
            publisher_retain(assistant->publisher, topic, json_string_value(payload));
    }
}

static void publish_in_parts(const struct home_assistant *assistant, const char *topic,
                             const json_t *device)
{
    json_t *parts = discovery_split(device, payload_limit(assistant, topic));
    for (size_t i = 0; i < json_array_size(parts); i++) {
        char *payload = json_print(json_array_get(parts, i));
        publisher_retain(assistant->publisher, topic, payload);
        free(payload);
    }
    json_decref(parts);
}

/* Home Assistant removes an entity when one message names it with nothing but its platform. A
 * second message then leaves it out. The removals come first in their message, because Home
 * Assistant stops at the first entity that it is still setting up. Returns whether there was any.
 */
static bool remove_entities(const struct home_assistant *assistant, const char *topic,
                            const char *payload, const json_t *old)
{
    json_t *removal = json_loads(payload, 0, NULL);
    json_t *current = json_object_get(removal, "components");
    json_t *components = json_object();
    const char *id;
    json_t *component;
    json_object_foreach (json_object_get(old, "components"), id, component)
        if (!json_object_get(current, id))
            json_object_set_new(
                components, id,
                json_pack("{sO}", "platform", json_object_get(component, "platform")));
    bool has_any = json_object_size(components) > 0;
    json_object_update(components, current);
    json_object_set_new(removal, "components", components);
    if (has_any) {
        publish_in_parts(assistant, topic, removal);
        publisher_retain(assistant->publisher, topic, payload);
    }
    json_decref(removal);
    return has_any;
}

static bool is_split(const struct home_assistant *assistant)
{
    return json_object_size(assistant->announced) > assistant->gateway->handle_count;
}

/* Brings a message of an earlier announcement up to date, or clears it if it is no longer needed.
 */
static void reconcile(struct home_assistant *assistant, const char *topic, const json_t *old)
{
    const char *payload = json_get_text(assistant->announced, topic);
    if (!payload)
        publisher_retain(assistant->publisher, topic, "");
    else if (!remove_entities(assistant, topic, payload, old))
        return;
    /* Home Assistant accepts an entity that has moved to another message only after it has left the
     * old one. So split descriptions are announced once more. */
    assistant->is_due |= is_split(assistant) || strstr(topic, "/device/_part");
}

/* What this process has announced is reconciled at once, since not every broker replays it. */
void home_assistant_refresh(struct home_assistant *assistant)
{
    json_t *before = assistant->announced;
    const char *topic;
    json_t *payload;
    assistant->announced = json_object();
    json_object_clear(assistant->first_topics);
    for (size_t i = 0; assistant->discovery_prefix && i < assistant->gateway->handle_count; i++)
        describe_panel(assistant, assistant->gateway->handles[i]->spec);
    json_object_foreach (before, topic, payload) {
        if (json_equal(payload, json_object_get(assistant->announced, topic)) ||
            is_refused(assistant, topic))
            continue;
        json_t *old = json_loads(json_string_value(payload), 0, NULL);
        reconcile(assistant, topic, old);
        json_decref(old);
    }
    json_decref(before);
    assistant->is_due = true;
}

static void follow_refusals(struct home_assistant *assistant)
{
    const char *topic;
    json_t *payload;
    json_object_foreach (assistant->held_back, topic, payload)
        assistant->is_due |= !is_refused(assistant, topic);
    if (assistant->uses_small_messages)
        return;
    json_object_foreach (assistant->announced, topic, payload)
        if (json_string_length(payload) > SMALL_MESSAGE && is_refused(assistant, topic))
            assistant->uses_small_messages = true;
    if (assistant->uses_small_messages)
        home_assistant_refresh(assistant);
}

void home_assistant_serve(struct home_assistant *assistant, bool has_heard_retained)
{
    unsigned version = refusals_version(assistant->publisher->diagnosis->refusals);
    if (version != assistant->refusals_version)
        follow_refusals(assistant);
    assistant->refusals_version = version;
    if (assistant->is_due && has_heard_retained && !publisher_has_backlog(assistant->publisher))
        announce(assistant);
    if (assistant->is_due)
        return;
    const char *topic;
    json_t *old;
    json_object_foreach (assistant->earlier, topic, old)
        reconcile(assistant, topic, old);
    json_object_clear(assistant->earlier);
}

static bool is_from_this_gateway(const struct home_assistant *assistant, json_t *device)
{
    char *own = topic_gateway_status(assistant->prefix, assistant->gateway->name);
    const char *topic = json_string_value(json_pointer(device, "/availability/0/topic"));
    const char *origin = json_string_value(json_pointer(device, "/origin/name"));
    bool is_own = topic && origin && strcmp(topic, own) == 0 && strcmp(origin, "hmtgw") == 0;
    free(own);
    return is_own;
}

void home_assistant_message(struct home_assistant *assistant, const struct arrival *arrival)
{
    bool is_replayed = arrival->retention == RETENTION_REPLAYED;
    const char *path = path_of(assistant, arrival->topic);
    if (!path)
        return;
    assistant->is_due |=
        !is_replayed && strcmp(path, "status") == 0 && strcmp(arrival->payload, "online") == 0;
    bool may_be_stored = is_replayed || arrival->retention == RETENTION_UNCLEAR;
    if (!may_be_stored || !text_starts_with(path, "device/"))
        return;
    struct error ignored;
    json_t *old = json_parse(arrival->payload, arrival->size, &ignored);
    if (is_from_this_gateway(assistant, old) &&
        json_object_size(assistant->earlier) < EARLIER_LIMIT)
        json_object_set_nocheck(assistant->earlier, arrival->topic, old);
    json_decref(old);
}
