#include "sparkplug/node.h"

#include "base/log.h"
#include "sparkplug/birth_number.h"
#include "sparkplug/inbound.h"
#include "sparkplug/primary_host.h"
#include "sparkplug/subscription.h"

#define HOST_TIMEOUT SECONDS(3)
/* How long a stop waits for the last events to be sent. The death must still fit into
 * SHUTDOWN_TIMEOUT after that. */
#define LAST_EVENTS_TIMEOUT MILLISECONDS(700)
#define DEATH_ACK_TIMEOUT SECONDS(2)

enum life {
    LIFE_UNCONNECTED,
    LIFE_SUBSCRIBING,
    LIFE_AWAITING_HOST,
    LIFE_ALIVE,
    LIFE_DYING, /* its death has been sent, and not yet acknowledged */
    LIFE_OVER,
};

struct node {
    struct slot *slot;
    const struct sparkplug_config *config;
    struct node_publisher publisher;
    struct devices devices;
    struct playback playback;
    struct host_updates updates;
    struct subscription subscription;
    struct primary_host host;
    struct birth_number birth_number;
    enum life life;
    micros deadline; /* for the host or the acknowledgement, or NEVER */
    micros leave_by; /* NEVER until the gateway stops */
    int death_mid;
    const char *leave_reason; /* why it leaves */
};

struct node *node_new(struct slot *slot, const struct sparkplug_config *config)
{
    struct node *node = xalloc(sizeof *node);
    *node = (struct node){
        .slot = slot,
        .config = config,
        .leave_by = NEVER,
        .publisher = {config, {.owner = node_role.name, .configured = config->connection.max_rate}},
        .devices = {slot, config->aliases, config->host},
        .playback = {&node->devices, &node->publisher},
        .updates = {&node->devices, &node->publisher, &node->playback},
    };
    subscription_init(&node->subscription, &node->publisher);
    birth_number_init(&node->birth_number, slot->gateway);
    return node;
}

static void free_node(void *session)
{
    struct node *node = session;
    size_t unsent = outbox_level(&node->slot->outbox).count;
    if (unsent && !atomic_load(&node->slot->gateway->record_store.is_stored))
        log_warning(node_role.name,
                    "%zu events have not reached the host; without \"state_dir\" a stop loses them",
                    unsent);
    birth_number_destroy(&node->birth_number);
    subscription_destroy(&node->subscription);
    devices_destroy(&node->devices);
    free(node);
}

static void choose_broker(void *session, size_t broker)
{
    struct node *node = session;
    node->host.broker = broker;
}

static micros catch_up(void *session, bool has_news, bool has_values)
{
    struct node *node = session;
    if (devices_follow(&node->devices))
        host_updates_ask_rebirth(&node->updates);
    if (has_news) {
        devices_read_statuses(&node->devices);
        inbound_take_notifications(&node->updates);
    }
    if (has_news || has_values)
        host_updates_expect(&node->updates);
    return playback_distribute(&node->playback) ? NEVER : 0;
}

static bool wants_values(const void *session)
{
    const struct node *node = session;
    return node->life == LIFE_ALIVE && node->updates.phase == ROUND_IDLE;
}

/* Life and death. */

static struct will death_of(const struct node *node)
{
    struct will death = {node_publisher_topic(&node->publisher, "NDEATH", NULL)};
    payload_add_time(&death.payload, clock_unix_ms());
    birth_number_add(&death.payload, node->birth_number.value);
    return death;
}

static void leave(struct node *node, const char *reason)
{
    if (node->life >= LIFE_DYING)
        return;
    node->leave_reason = reason;
    if (node->life != LIFE_ALIVE) {
        node->life = LIFE_OVER;
        return;
    }
    struct will death = death_of(node);
    node->life = LIFE_DYING;
    node->deadline = clock_now() + DEATH_ACK_TIMEOUT;
    mosquitto_publish(node->publisher.client, &node->death_mid, death.topic,
                      (int)death.payload.size, death.payload.data, node->publisher.capabilities.qos,
                      false);
    free(death.topic);
    buffer_free(&death.payload);
}

/* The events that wait are sent first, and then the death. */
static void begin_to_leave(void *session)
{
    struct node *node = session;
    node->leave_by = clock_now() + LAST_EVENTS_TIMEOUT;
}

static const char *reason_to_close(const void *session)
{
    const struct node *node = session;
    return node->life == LIFE_OVER ? node->leave_reason : NULL;
}

static bool has_host(const struct node *node)
{
    return !node->config->primary_host || node->host.is_online;
}

/* If the host is not online in time, the node tries the next broker. With only one broker, it waits
 * for ever. */
static void await_host(struct node *node)
{
    const struct broker_config *connection = &node->config->connection;
    node->life = LIFE_AWAITING_HOST;
    node->deadline = connection->broker_count > 1 ? clock_now() + HOST_TIMEOUT : NEVER;
    if (has_host(node))
        return;
    json_t *reason = json_sprintf("waiting for the primary host to be online on %s",
                                  node->subscription.filters[FILTER_HOST]);
    log_info(node_role.name, "%s", json_string_value(reason));
    status_box_set(&node->slot->status,
                   json_pack("{ss ss so}", "status", "offline", "url",
                             connection->brokers[node->host.broker].url, "reason", reason));
}

static void advance(struct node *node)
{
    if (node->life == LIFE_SUBSCRIBING && node->subscription.is_answered)
        await_host(node);
    if (node->life == LIFE_AWAITING_HOST && has_host(node)) {
        node->life = LIFE_ALIVE;
        node->deadline = NEVER;
        host_updates_start(&node->updates, node->birth_number.value);
    }
    if (clock_now() < node->deadline)
        return;
    if (node->life == LIFE_AWAITING_HOST)
        leave(node, "the primary host is not online there");
    node->life = LIFE_OVER;
}

/* The role. */

static struct will will(void *session)
{
    struct node *node = session;
    birth_number_claim(&node->birth_number);
    return death_of(node);
}

static void start(void *session, struct mosquitto *client, const struct capabilities *capabilities,
                  bool is_resumed)
{
    (void)is_resumed;
    struct node *node = session;
    node->publisher.client = client;
    node->publisher.capabilities = *capabilities;
    node->host.is_online = false;
    node->life = LIFE_SUBSCRIBING;
    node->deadline = NEVER;
    playback_restart(&node->playback);
    subscription_restart(&node->subscription);
}

static bool end(void *session, const struct ending *ending)
{
    struct node *node = session;
    bool had_host = node->life == LIFE_OVER && node->death_mid;
    birth_number_release(&node->birth_number, ending->has_sent_connect);
    if (node->life == LIFE_ALIVE)
        node_publisher_explain_loss(&node->publisher);
    if (node->life == LIFE_SUBSCRIBING && ending->is_unreadable)
        subscription_suggest_host(&node->subscription);
    if (ending->too_fast)
        rate_slow_down(&node->publisher.rate, clock_now());
    node->life = LIFE_UNCONNECTED;
    node->publisher.client = NULL;
    node->death_mid = 0;
    return had_host || ending->too_fast;
}

static void take_state(struct node *node, const struct mosquitto_message *message)
{
    struct error error;
    if (!primary_host_take(&node->host, message->payload, (size_t)message->payloadlen, &error))
        inbound_refuse(node->slot, message->topic, error.message);
    if (node->life < LIFE_ALIVE || has_host(node))
        return;
    playback_restart(&node->playback); /* the host may have missed the unconfirmed ones */
    leave(node, "the primary host has gone offline");
}

static void take_message(void *session, const struct mosquitto_message *message,
                         const mosquitto_property *properties)
{
    (void)properties;
    struct node *node = session;
    const char *id = NULL;
    enum filter filter = subscription_match(&node->subscription, message->topic, &id);
    if (filter == FILTER_COUNT || !message->payloadlen) /* empty: clears a retained one */
        return;
    if (filter == FILTER_HOST)
        take_state(node, message);
    else if (message->retain)
        inbound_refuse(node->slot, message->topic,
                       "a retained command never runs; clear it with an empty retained message, "
                       "and send it without retain");
    else if (!has_host(node) || node->life >= LIFE_DYING)
        inbound_refuse(node->slot, message->topic,
                       "the node is not online; send it again after the next NBIRTH");
    else if (filter == FILTER_NODE)
        inbound_take_for_node(&node->updates, message);
    else
        inbound_take_for_device(&node->updates, id, message);
}

static micros end_batch(void *session)
{
    (void)session;
    return 0;
}

static void take_puback(void *session, int mid, int code)
{
    (void)code;
    struct node *node = session;
    if (node->life != LIFE_DYING || mid != node->death_mid)
        return;
    if (node->publisher.capabilities.qos)
        playback_confirm_all(&node->playback);
    node->life = LIFE_OVER;
}

static void take_suback(void *session, int mid, const int *codes, size_t count)
{
    struct node *node = session;
    subscription_take_answer(&node->subscription, mid, codes, count);
}

static void take_unsuback(void *session, int mid)
{
    struct node *node = session;
    playback_take_answer(&node->playback, mid);
}

static micros send_updates(struct node *node)
{
    micros more = host_updates_send(&node->updates);
    playback_ask_for_receipt(&node->playback);
    return MIN(more, node->leave_by);
}

static bool has_events_to_flush(const struct node *node)
{
    return node->life == LIFE_ALIVE && clock_now() < node->leave_by &&
           host_updates_have_events(&node->updates);
}

static micros serve(void *session)
{
    struct node *node = session;
    micros wake = subscription_send(&node->subscription, &node->publisher);
    advance(node);
    micros more = node->life == LIFE_ALIVE ? send_updates(node) : NEVER;
    if (node->leave_by != NEVER && !has_events_to_flush(node))
        leave(node, "the gateway is stopping");
    return MIN(MIN(wake, more), node->deadline);
}

static micros waits_since(const void *session)
{
    const struct node *node = session;
    return MIN(node->subscription.asked_at, playback_wait_since(&node->playback));
}

static bool is_listening(const void *session)
{
    const struct node *node = session;
    return node->life == LIFE_ALIVE && !node->updates.has_pending_birth;
}

static json_t *refused(const void *session)
{
    const struct node *node = session;
    json_t *list = subscription_refused(&node->subscription);
    for (size_t i = 0; i < node->devices.count; i++) {
        if (!node->devices.all[i].is_too_large)
            continue;
        char *topic = node_publisher_topic(&node->publisher, "DBIRTH", node->devices.all[i].id);
        json_array_append_new(list, json_pack("{ss ss ss}", "action", "publish", "topic", topic,
                                              "reason", "it is over the broker's packet limit"));
        free(topic);
    }
    return list;
}

static unsigned refused_version(const void *session)
{
    const struct node *node = session;
    return node->subscription.version + node->updates.too_large_version;
}

const struct role node_role = {
    .name = "sparkplug",
    .leaving_code = MQTT_RC_DISCONNECT_WITH_WILL_MSG,
    .catch_up = catch_up,
    .wants_values = wants_values,
    .choose_broker = choose_broker,
    .leave = begin_to_leave,
    .reason_to_close = reason_to_close,
    .free = free_node,
    .will = will,
    .start = start,
    .end = end,
    .take_message = take_message,
    .end_batch = end_batch,
    .take_puback = take_puback,
    .take_suback = take_suback,
    .take_unsuback = take_unsuback,
    .serve = serve,
    .waits_since = waits_since,
    .is_listening = is_listening,
    .refused = refused,
    .refused_version = refused_version,
};
