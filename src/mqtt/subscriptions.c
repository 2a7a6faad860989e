#include "mqtt/client.h"

#include <mqtt_protocol.h>

enum { FILTERS_PER_PACKET = 8 }; /* the most that some cloud brokers take */

static void add_filter(json_t *filters, char *filter, int options)
{
    json_object_set_new(filters, filter, json_integer(options));
    free(filter);
}

/* Two levels below a panel leave out the flood of its own state. */
static json_t *wanted_filters(const struct mqtt *mqtt)
{
    const struct gateway *gateway = mqtt->gateway;
    json_t *filters = json_object();
    const char *topic;
    json_t *followers;
    for (size_t i = 0; i < gateway->station_count; i++) {
        const char *id = gateway->stations[i]->id;
        add_filter(filters, xformat("%s/%s/+/+", mqtt->config.prefix, id), MQTT_SUB_OPT_NO_LOCAL);
        add_filter(filters, xformat("%s/%s/set", mqtt->config.prefix, id), MQTT_SUB_OPT_NO_LOCAL);
    }
    json_object_foreach (mqtt->sources, topic, followers)
        add_filter(filters, xstrdup(topic), 0);
    if (mqtt->cleans_discovery)
        add_filter(filters, xstrdup(DISCOVERY_FILTER), MQTT_SUB_OPT_NO_LOCAL);
    if (mqtt->config.home_assistant)
        add_filter(filters, xstrdup(DISCOVERY_STATUS), MQTT_SUB_OPT_NO_LOCAL);
    return filters;
}

static void subscribe(struct session *session, char *const *filters, int count, int options,
                      uint32_t mark)
{
    mosquitto_property *properties = NULL;
    if (!count)
        return;
    if (session->marks_messages) {
        mosquitto_property_add_varint(&properties, MQTT_PROP_SUBSCRIPTION_IDENTIFIER, mark);
        options |= MQTT_SUB_OPT_RETAIN_AS_PUBLISHED |
                   (mark == MARK_LIVE ? MQTT_SUB_OPT_SEND_RETAIN_NEVER : 0);
    }
    mosquitto_subscribe_multiple(session->client, NULL, count, filters, 1,
                                 session->version5 ? options : 0, properties);
    mosquitto_property_free_all(&properties);
}

static void subscribe_all(struct mqtt *mqtt, int options, uint32_t mark)
{
    char *batch[FILTERS_PER_PACKET];
    int count = 0;
    const char *filter;
    json_t *own_options;
    json_object_foreach (mqtt->filters, filter, own_options) {
        if (json_integer_value(own_options) == options)
            batch[count++] = (char *)filter;
        if (count == FILTERS_PER_PACKET) {
            subscribe(&mqtt->session, batch, count, options, mark);
            count = 0;
        }
    }
    subscribe(&mqtt->session, batch, count, options, mark);
}

/* Subscribing makes the broker hand over its retained messages. Subscribing again at once, with
 * another mark and no hand-over, tells those from every message that comes later. */
void subscriptions_update(struct mqtt *mqtt)
{
    struct session *session = &mqtt->session;
    if (session->generation == mqtt->gateway->generation)
        return;
    session->generation = mqtt->gateway->generation;
    json_t *wanted = wanted_filters(mqtt);
    const char *filter;
    json_t *options;
    json_object_foreach (mqtt->filters, filter, options)
        if (!json_object_get(wanted, filter))
            mosquitto_unsubscribe(session->client, NULL, filter);
    json_decref(mqtt->filters);
    mqtt->filters = wanted;
    for (uint32_t mark = MARK_HANDOVER;
         mark <= (session->marks_messages ? MARK_LIVE : MARK_HANDOVER); mark++) {
        subscribe_all(mqtt, MQTT_SUB_OPT_NO_LOCAL, mark);
        subscribe_all(mqtt, 0, mark);
    }
    home_assistant_announce(mqtt);
}
