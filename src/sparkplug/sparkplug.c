/* The Sparkplug B adapter: the gateway as an edge node, and each panel as one of its devices.
 *
 * A Sparkplug host learns everything from *births*, which list all metrics with their types and
 * values. After that it is sent only changes, until a *death* says that the values are no longer
 * valid. Sparkplug needs a clean session and its own last will, so it cannot share the connection
 * of the MQTT adapter.
 *
 *     node.c             the role (broker/role.h): when the node is born, and when it leaves; with
 *                        subscription.c, primary_host.c and birth_number.c
 *     inbound.c          takes the host's commands, which commands.c turns into requests
 *     host_updates.c     what is sent next: deaths, births, events, changed values
 *     history.c          puts the operator's inputs into the outbox, in the serial thread
 *     playback.c         sends them from there, and releases them once the broker has them
 *     devices.c          what has been published of each panel; metrics.c has names and types
 *     node_publisher.c   numbers and sends each message, which payload.c has encoded
 *
 * For example, the operator sets a temperature and then presses the key "start". The host must see
 * them in that order, so history.c adds both to the outbox. The next round of host_updates.c sends
 * a DDATA with the temperature and the key as true. Hosts act on changes, so the key follows as
 * false, stamped 1 ms later.
 *
 * Data goes at QoS 0, which has no acknowledgement. So playback.c then sends a harmless
 * UNSUBSCRIBE. Its answer shows that the broker has read everything before it, and both entries
 * leave the outbox. If the connection ends first, they are sent again after the next birth, marked
 * as historical. */
#include "sparkplug/sparkplug.h"

#include "broker/client_thread.h"
#include "broker/tls.h"
#include "gateway/state/prometheus.h"
#include "sparkplug/history.h"
#include "sparkplug/node.h"

static bool check_files(const void *settings, struct error *error)
{
    const struct sparkplug_config *config = settings;
    return tls_check_files(&config->connection, error) || FAIL_IN(error, "sparkplug");
}

static void configure(struct slot *slot, const void *settings)
{
    const struct sparkplug_config *config = settings;
    client_thread_configure(slot, &config->connection);
}

static bool start(struct slot *slot, const void *settings, void **instance, struct error *error)
{
    (void)error;
    const struct sparkplug_config *config = settings;
    *instance = client_thread_start(slot, &config->connection, &node_role, node_new(slot, config));
    return true;
}

static void describe(struct slot *slot, json_t *status)
{
    json_t *own = status_box_copy(&slot->status);
    if (!own)
        return;
    json_object_set_new(own, "outbox", slot_describe_outbox(slot));
    json_object_set_new(own, "refused_commands",
                        json_integer((json_int_t)atomic_load(&slot->refused)));
    json_object_set_new(status, "sparkplug", own);
}

static void add_metrics(struct slot *slot, struct buffer *text)
{
    if (!atomic_load(&slot->is_configured))
        return;
    struct outbox_level history = outbox_level(&slot->outbox);
    prometheus_add_gauge(text, "sparkplug_online", "Whether the Sparkplug node is born",
                         status_box_says(&slot->status, "online"));
    prometheus_add_gauge(text, "sparkplug_outbox_events", "Events that wait for the host",
                         history.count);
    prometheus_add_counter(text, "sparkplug_outbox_dropped_total",
                           "Events that will not reach the host", history.dropped);
    prometheus_add_counter(text, "sparkplug_refused_commands_total",
                           "Payloads and writes that were refused", atomic_load(&slot->refused));
}

const struct adapter sparkplug_adapter = {
    .name = "sparkplug",
    .title = "Sparkplug",
    .keys = sparkplug_top_keys,
    .read = sparkplug_config_read,
    .free_settings = sparkplug_config_free,
    .check_files = check_files,
    .needs = CLIENT_THREAD_NEEDS,
    .configure = configure,
    .start = start,
    .ask_to_stop = client_thread_ask_to_stop,
    .stop = client_thread_stop,
    .describe = describe,
    .add_metrics = add_metrics,
    .notifications = NOTIFICATION_BIT(NOTIFICATION_FAULT),
    .has_broker = true,
    .outbox_table = "history",
    .redact = history_redact,
    .memory_per_panel = sizeof(struct history),
    .on_event = history_take_event,
    .on_state = history_take_state,
    .on_input = history_take_input,
    .on_panel_stop = history_clear,
};
