#include "mqtt/mqtt.h"

#include "base/json.h"
#include "broker/client_thread.h"
#include "broker/tls.h"
#include "gateway/state/prometheus.h"
#include "mqtt/session.h"

static bool check_files(const void *settings, struct error *error)
{
    const struct mqtt_config *config = settings;
    return tls_check_files(&config->connection, error) || FAIL_IN(error, "mqtt");
}

static void configure(struct slot *slot, const void *settings)
{
    const struct mqtt_config *config = settings;
    client_thread_configure(slot, &config->connection);
}

static bool start(struct slot *slot, const void *settings, void **instance, struct error *error)
{
    (void)error;
    const struct mqtt_config *config = settings;
    *instance =
        client_thread_start(slot, &config->connection, &session_role, session_new(slot, config));
    return true;
}

static void describe(struct slot *slot, json_t *status)
{
    json_t *own = status_box_copy(&slot->status);
    json_object_set_new(status, "mqtt", own ? own : json_null());
    json_object_set_new(status, "outbox", slot_describe_outbox(slot));
}

static void add_metrics(struct slot *slot, struct buffer *text)
{
    struct outbox_level outbox = outbox_level(&slot->outbox);
    prometheus_add_gauge(text, "broker_online", "Whether the broker is connected",
                         status_box_says(&slot->status, "online"));
    prometheus_add_gauge(text, "outbox_events", "Events that the broker has not acknowledged",
                         outbox.count);
    prometheus_add_counter(text, "outbox_dropped_total",
                           "Events dropped by a full outbox, or for their size", outbox.dropped);
    prometheus_add_gauge(text, "mqtt_queued_replies", "Results and errors waiting for the broker",
                         mailbox_count(&slot->inbox.notifications));
    prometheus_add_counter(text, "mqtt_dropped_replies_total",
                           "Results and errors dropped by a limit",
                           atomic_load(&slot->inbox.dropped));
}

/* An event goes into the outbox at once, so that it is stored even while the broker is away. */
static void on_event(struct slot *slot, struct panel_handle *handle, const json_t *event)
{
    if (!atomic_load(&slot->is_configured))
        return;
    char *topic = xformat("%s/event/%s", handle->id, json_get_text(event, "kind"));
    char *payload = json_print(event);
    outbox_add(&slot->outbox, topic, payload);
    inbox_signal_news(&slot->inbox);
    wakeup_signal(&slot->gateway->store_wakeup);
    free(topic);
    free(payload);
}

const struct adapter mqtt_adapter = {
    .name = "mqtt",
    .title = "MQTT",
    .keys = mqtt_top_keys,
    .read = mqtt_config_read,
    .free_settings = mqtt_config_free,
    .check_files = check_files,
    .needs = CLIENT_THREAD_NEEDS,
    .configure = configure,
    .start = start,
    .ask_to_stop = client_thread_ask_to_stop,
    .stop = client_thread_stop,
    .describe = describe,
    .add_metrics = add_metrics,
    .notifications =
        NOTIFICATION_BIT(NOTIFICATION_FAULT) | NOTIFICATION_BIT(NOTIFICATION_WITHDRAWN),
    .sends_to_targets = true,
    .outbox_table = "events",
    .on_event = on_event,
};
