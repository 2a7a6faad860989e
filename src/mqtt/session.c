#include "mqtt/session.h"

#include "broker/library.h"
#include "mqtt/core/topics.h"
#include "mqtt/inbound/inbound.h"
#include "mqtt/outbound/outbound.h"
#include "mqtt/subscribe/catchup.h"

/* Each part is given only parts that are listed before it. */
struct session {
    struct gateway *gateway;
    struct refusals *refusals;
    struct disconnect_diagnosis diagnosis;
    struct publisher publisher;
    struct home_assistant home_assistant;
    struct retained_replay replay;
    struct subscriptions subscriptions;
    struct catchup catchup;
    struct outbound outbound;
    struct batch batch;
    struct commands commands;
    struct sources sources;
    struct inbound inbound;
};

struct session *session_new(struct slot *slot, const struct mqtt_config *config)
{
    struct gateway *gateway = slot->gateway;
    struct session *session = xalloc(sizeof *session);
    session->gateway = gateway;
    session->refusals = refusals_new();
    session->diagnosis = (struct disconnect_diagnosis){session->refusals};
    publisher_init(&session->publisher, slot, &config->connection, &session->diagnosis);
    home_assistant_init(&session->home_assistant, gateway, config, &session->publisher);
    session->subscriptions = (struct subscriptions){gateway, config, &session->home_assistant,
                                                    &session->replay, &session->diagnosis};
    session->catchup =
        (struct catchup){gateway, config->prefix, &session->publisher, &session->subscriptions};
    outbound_init(&session->outbound, slot, config, &session->publisher, &session->subscriptions);
    batch_init(&session->batch, slot);
    commands_init(&session->commands, &session->batch);
    sources_init(&session->sources);
    session->inbound = (struct inbound){
        gateway,           config->prefix,           &session->batch,    &session->commands,
        &session->sources, &session->home_assistant, &session->publisher};
    return session;
}

static void free_session(void *context)
{
    struct session *session = context;
    sources_destroy(&session->sources);
    commands_destroy(&session->commands);
    batch_destroy(&session->batch);
    publisher_disconnect(&session->publisher);
    gateway_lock(session->gateway);
    outbound_destroy(&session->outbound);
    gateway_unlock(session->gateway);
    catchup_destroy(&session->catchup);
    subscriptions_destroy(&session->subscriptions);
    retained_replay_destroy(&session->replay);
    home_assistant_destroy(&session->home_assistant);
    disconnect_diagnosis_destroy(&session->diagnosis);
    refusals_free(session->refusals);
    free(session);
}

static micros catch_up(void *context, bool has_news, bool has_values)
{
    struct session *session = context;
    if (has_news)
        statuses_expect(&session->outbound.statuses);
    if (has_values)
        states_changed(&session->outbound.states);
    sources_refresh(&session->sources, session->gateway);
    return targets_review(&session->outbound.targets);
}

static bool wants_values(const void *context)
{
    const struct session *session = context;
    return states_are_idle(&session->outbound.states);
}

static void update_subscriptions(struct session *session)
{
    if (subscriptions_update(&session->subscriptions))
        home_assistant_refresh(&session->home_assistant);
}

static void start(void *context, struct mosquitto *client, const struct capabilities *capabilities,
                  bool is_resumed)
{
    struct session *session = context;
    disconnect_diagnosis_start(&session->diagnosis);
    publisher_connect(&session->publisher, client, capabilities);
    subscriptions_start(&session->subscriptions, client, capabilities,
                        catchup_start(&session->catchup, is_resumed, capabilities->version5));
    outbound_start(&session->outbound);
    update_subscriptions(session);
}

static bool end(void *context, const struct ending *ending)
{
    struct session *session = context;
    struct rate *rate = &session->publisher.rate;
    if (!ending->was_connected)
        return false;
    /* An ignored packet usually means that the gateway has sent too fast. But if that packet was
     * sent alone, its topic is the more likely cause. */
    bool was_burst = ending->ignored && !disconnect_diagnosis_is_waiting(&session->diagnosis);
    if (ending->too_fast || was_burst)
        rate_slow_down(rate, clock_now());
    publisher_disconnect(&session->publisher);
    return disconnect_diagnosis_note_end(&session->diagnosis, ending->ignored);
}

static enum routing route_message(struct session *session, struct arrival *arrival,
                                  const mosquitto_property *properties)
{
    char *response_topic = NULL;
    void *correlation = NULL;
    uint16_t size = 0;
    if (mosquitto_property_read_string(properties, MQTT_PROP_RESPONSE_TOPIC, &response_topic,
                                       false))
        mosquitto_property_read_binary(properties, MQTT_PROP_CORRELATION_DATA, &correlation, &size,
                                       false);
    arrival->response_topic = response_topic;
    arrival->correlation = (struct buffer){correlation, size};
    enum routing routing = inbound_message(&session->inbound, arrival);
    free(response_topic);
    free(correlation);
    return routing;
}

static void take_message(void *context, const struct mosquitto_message *message,
                         const mosquitto_property *properties)
{
    struct session *session = context;
    if (catchup_take_marker(&session->catchup, message))
        return;
    struct arrival arrival = {
        .topic = message->topic,
        .payload = message->payload ? message->payload : "",
        .size = (size_t)message->payloadlen,
        .retention = retained_replay_classify(&session->replay, message, properties),
        .freshness = catchup_freshness(&session->catchup, message->qos),
        .retain_flag = message->retain,
    };
    if (arrival.retention == RETENTION_UNCLEAR)
        arrival.freshness = MAX(arrival.freshness, FRESHNESS_UNKNOWN);
    enum routing routing = route_message(session, &arrival, properties);
    if (routing == ROUTING_STRAY)
        subscriptions_drop_stray(&session->subscriptions, message->topic);
    if (routing != ROUTING_ECHO && message->qos && arrival.retention != RETENTION_REPLAYED)
        catchup_note_message(&session->catchup);
}

/* On a slow link, the wait for a long message must not be taken for the silence at the end of the
 * session's queue. */
static void note_long_message(void *context)
{
    struct session *session = context;
    catchup_note_message(&session->catchup);
}

static micros end_batch(void *context)
{
    struct session *session = context;
    return batch_end(&session->batch);
}

static void take_puback(void *context, int mid, int code)
{
    struct session *session = context;
    publisher_answered(&session->publisher, mid, code);
}

static void take_suback(void *context, int mid, const int *codes, size_t count)
{
    struct session *session = context;
    subscriptions_answered(&session->subscriptions, mid, codes, count);
}

static micros serve(void *context)
{
    struct session *session = context;
    update_subscriptions(session);
    micros subscribe_at = subscriptions_serve(&session->subscriptions);
    home_assistant_serve(&session->home_assistant,
                         subscriptions_are_settled(&session->subscriptions));
    micros catch_up_at = catchup_serve(&session->catchup);
    micros publish_at = outbound_flush(&session->outbound, catchup_is_listening(&session->catchup));
    unsigned version = refusals_version(session->refusals);
    micros retry_at = refusals_serve(session->refusals);
    if (version != refusals_version(session->refusals))
        return 0;
    return MIN(MIN(subscribe_at, catch_up_at), MIN(publish_at, retry_at));
}

/* A target message must not arrive late. Once it has been sent, only cutting the connection can
 * stop it. */
static const char *reason_to_abort(const void *context)
{
    const struct session *session = context;
    return targets_are_stuck(&session->outbound.targets)
               ? "it has not acknowledged a message to a target in time"
               : NULL;
}

static json_t *refused(const void *context)
{
    const struct session *session = context;
    return refusals_to_json(session->refusals);
}

static unsigned refused_version(const void *context)
{
    const struct session *session = context;
    return refusals_version(session->refusals);
}

static bool is_listening(const void *context)
{
    const struct session *session = context;
    return catchup_is_listening(&session->catchup);
}

static micros waits_since(const void *context)
{
    const struct session *session = context;
    return MIN(publisher_waits_since(&session->publisher),
               subscriptions_wait_since(&session->subscriptions));
}

static void leave(void *context)
{
    struct session *session = context;
    targets_leave(&session->outbound.targets);
    statuses_say_offline(&session->outbound.statuses);
}

static const char *reason_to_close(const void *context)
{
    const struct session *session = context;
    bool is_done = session->outbound.statuses.said_offline &&
                   session->outbound.targets.is_flushed && outbound_is_idle(&session->outbound);
    return is_done ? "the gateway is stopping" : NULL;
}

static struct will make_will(void *context)
{
    const struct session *session = context;
    struct will will = {topic_gateway_status(session->inbound.prefix, session->gateway->name),
                        .retain = true};
    buffer_add_text(&will.payload, "offline");
    return will;
}

const struct role session_role = {
    .name = "mqtt",
    .keeps_session = true,
    .catch_up = catch_up,
    .wants_values = wants_values,
    .leave = leave,
    .reason_to_close = reason_to_close,
    .free = free_session,
    .will = make_will,
    .start = start,
    .end = end,
    .take_message = take_message,
    .note_long_message = note_long_message,
    .end_batch = end_batch,
    .take_puback = take_puback,
    .take_suback = take_suback,
    .serve = serve,
    .waits_since = waits_since,
    .reason_to_abort = reason_to_abort,
    .is_listening = is_listening,
    .refused = refused,
    .refused_version = refused_version,
};
