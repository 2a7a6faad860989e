/* The MQTT adapter: requests come in on topics, and state and events go out.
 *
 * broker/ keeps a connection open, in a thread of its own, and calls session.c. The session owns
 * the parts in the subfolders: subscribe/ decides what the gateway receives, inbound/ turns
 * messages into requests, outbound/ and home_assistant/ decide what it publishes, and core/ sends
 * that as fast as the broker allows. This file only describes the adapter to the gateway.
 *
 * This is the way of one write. A client publishes `21.5` on hmt/oven/var/setpoint.
 *
 *     broker/client.c          client_read() feeds the bytes to libmosquitto, which calls back
 *     broker/connection.c      on_message() calls the role's take_message()
 *     mqtt/session.c           take_message() asks subscribe/retained_replay.c whether the broker
 *                              had retained it, and subscribe/catchup.c whether it may be old
 *     mqtt/inbound/inbound.c   inbound_message() finds the panel "oven" and the path
 *                              "var/setpoint", and makes a request
 *     gateway/parse/parse.c    parse_write() adds the variable's place and the value to it
 *     mqtt/inbound/batch.c     batch_submit() notes that this panel has to be woken
 *     gateway/panel_handle.c   panel_handle_submit() passes the request on
 *     panel/panel.c            panel_submit() puts it into the mailbox of the serial thread
 *
 * When the messages that came together have all been handled, batch_end() wakes that thread. It
 * gives the request to engine_submit() in engine/engine.c, which takes it from there to the wire.
 *
 * A successful write gets no reply, unless it names a response topic. The new value appears in the
 * panel's state cache, and outbound/states.c publishes it on hmt/oven/state/var/setpoint. A write
 * that fails comes back through the inbox, and outbound/replies.c publishes the error on
 * hmt/oven/error. */
#include "mqtt/mqtt.h"

#include "base/json.h"
#include "broker/client_thread.h"
#include "broker/tls.h"
#include "gateway/parse/redact.h"
#include "gateway/state/prometheus.h"
#include "mqtt/core/panel_topics.h"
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

static bool redact(const struct panel_spec *spec, json_t *event)
{
    return redact_event(spec, event, json_get_text(event, "type"));
}

const struct adapter mqtt_adapter = {
    .name = "mqtt",
    .title = "MQTT",
    .keys = mqtt_top_keys,
    .read = mqtt_config_read,
    .free_settings = mqtt_config_free,
    .check_panels = panel_topics_check,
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
    .has_broker = true,
    .sends_to_targets = true,
    .outbox_table = "events",
    .redact = redact,
    .on_event = on_event,
};
