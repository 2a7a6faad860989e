/* Keeps Home Assistant's view in step with the configuration. What was announced earlier is
 * learned from the broker's retained messages, so it needs no memory across restarts. */
#include "base/json.h"
#include "mqtt/client.h"

#define USED_KEY "home_assistant"

void home_assistant_start(struct mqtt *mqtt)
{
    struct ledger *ledger = &mqtt->gateway->ledger;
    if (mqtt->config.home_assistant && ledger_set(ledger, LEDGER_GATEWAY, USED_KEY, "true"))
        bell_ring(&mqtt->gateway->store_bell);
    json_t *records = ledger_copy(ledger, LEDGER_GATEWAY);
    mqtt->cleans_discovery = json_object_get(records, USED_KEY) != NULL;
    json_decref(records);
}

static char *config_topic(const struct mqtt *mqtt, const char *panel)
{
    char *id = entities_device_id(mqtt, panel);
    char *topic = xformat("homeassistant/device/%s/config", id);
    free(id);
    return topic;
}

static void publish(struct mqtt *mqtt, const char *topic, const json_t *device)
{
    char *payload = json_print(device);
    outbound_retain(mqtt, topic, payload);
    free(payload);
}

void home_assistant_announce(struct mqtt *mqtt)
{
    for (size_t i = 0; mqtt->config.home_assistant && i < mqtt->gateway->station_count; i++) {
        const struct panel_spec *spec = mqtt->gateway->stations[i]->spec;
        char *topic = config_topic(mqtt, spec->id);
        json_t *device = entities_describe(mqtt, spec);
        publish(mqtt, topic, device);
        json_decref(device);
        free(topic);
    }
}

/* An entity is removed by naming it with its platform alone, and is then left out. */
static void remove_entities(struct mqtt *mqtt, const char *topic, const struct panel_spec *spec,
                            const json_t *old)
{
    json_t *device = entities_describe(mqtt, spec);
    json_t *farewell = json_deep_copy(device);
    json_t *components = json_object_get(farewell, "components");
    size_t current = json_object_size(components);
    const char *id;
    json_t *component;
    json_object_foreach (json_object_get(old, "components"), id, component)
        if (!json_object_get(components, id))
            json_object_set_new(
                components, id,
                json_pack("{sO}", "platform", json_object_get(component, "platform")));
    if (json_object_size(components) > current) {
        publish(mqtt, topic, farewell);
        publish(mqtt, topic, device);
    }
    json_decref(farewell);
    json_decref(device);
}

static void reconcile(struct mqtt *mqtt, const char *topic, const json_t *old)
{
    for (size_t i = 0; mqtt->config.home_assistant && i < mqtt->gateway->station_count; i++) {
        const struct panel_spec *spec = mqtt->gateway->stations[i]->spec;
        char *own_topic = config_topic(mqtt, spec->id);
        bool found = strcmp(own_topic, topic) == 0;
        free(own_topic);
        if (found) {
            remove_entities(mqtt, topic, spec, old);
            return;
        }
    }
    outbound_retain(mqtt, topic, "");
}

static bool is_from_this_gateway(const struct mqtt *mqtt, json_t *device)
{
    char *own = gateway_status_topic(mqtt);
    const char *topic = json_string_value(json_pointer(device, "/availability/0/topic"));
    const char *origin = json_string_value(json_pointer(device, "/origin/name"));
    bool is_own = topic && origin && strcmp(topic, own) == 0 && strcmp(origin, "hmtgw") == 0;
    free(own);
    return is_own;
}

void home_assistant_message(struct mqtt *mqtt, const struct arrival *arrival)
{
    bool handed_over = arrival->retention == RETENTION_HANDED_OVER;
    if (strcmp(arrival->topic, DISCOVERY_STATUS) == 0 && strcmp(arrival->payload, "online") == 0 &&
        !handed_over && !mqtt->backlog.count)
        home_assistant_announce(mqtt);
    if (!handed_over || !text_starts_with(arrival->topic, "homeassistant/device/"))
        return;
    struct error ignored;
    json_t *old = json_parse(arrival->payload, arrival->size, &ignored);
    if (is_from_this_gateway(mqtt, old))
        reconcile(mqtt, arrival->topic, old);
    json_decref(old);
}
