/* Subscribing, and telling old messages from new ones.
 *
 * After a connect, a broker sends three kinds of message: retained ones, those that waited in the
 * session while the gateway was away, and live ones. An old `beep` should not sound now, and an old
 * retained value must not overwrite a newer input of the operator. MQTT does little to tell the
 * kinds apart, so this folder works it out.
 *
 *     filters.c           which filters the configuration needs, and which it no longer does
 *     subscriptions.c     asks for each filter until it is granted
 *     retained_replay.c   whether a message comes from the broker's retained store
 *     catchup.c           whether a message may have waited in the session
 *
 * Where the broker has subscription identifiers, each filter is subscribed twice:
 *
 *     WANTED -> ASKED -> REPLAYING -> ASKED_LIVE -> DONE
 *                |  ^
 *                v  |      Without identifiers, ASKED leads straight to DONE.
 *              REFUSED
 *
 * For example, the gateway subscribes to hmt/oven/+/+ with identifier 1, and the broker replays the
 * retained messages with that identifier. After 300 ms without a new one, the gateway subscribes
 * again with identifier 2, and asks for no replay. From then on, a message with the retain flag and
 * identifier 2 has just been published. Meanwhile catchup.c has sent a marker to the gateway
 * itself. When that is back and a short silence has followed, the session's queue has ended, and
 * the gateway says "online". */
#include "mqtt/subscribe/subscriptions.h"

#include "broker/library.h"
#include "mqtt/core/topics.h"
#include "mqtt/subscribe/filters.h"

#define PACING_PERIOD MILLISECONDS(1050)

enum {
    FILTERS_PER_PACKET = 8,   /* the most that some cloud brokers take */
    PACED_FILTER_LIMIT = 100, /* with more, there is no pacing: the brokers that need it allow 50 */
    DROPPED_LIMIT = 4096,
};

/* In the order in which a subscription passes them. */
enum stage {
    STAGE_WANTED,
    STAGE_ASKED,
    STAGE_REPLAYING,
    STAGE_ASKED_LIVE,
    STAGE_DONE,
    STAGE_REFUSED, /* it is asked for again when the refusals permit */
};

struct subscription {
    char *filter;
    bool no_local;
    enum stage stage;
    int mid;
    micros asked_at;
};

static void clear(struct subscriptions *subscriptions)
{
    for (size_t i = 0; i < subscriptions->count; i++)
        free(subscriptions->all[i].filter);
    free(subscriptions->all);
    json_decref(subscriptions->dropped);
    subscriptions->all = NULL;
    subscriptions->count = 0;
    subscriptions->dropped = NULL;
    subscriptions->is_complete = false;
}

void subscriptions_destroy(struct subscriptions *subscriptions)
{
    clear(subscriptions);
    free(subscriptions->marker_filter);
    json_decref(subscriptions->dropped_twice);
}

void subscriptions_start(struct subscriptions *subscriptions, struct mosquitto *client,
                         const struct capabilities *capabilities, char *marker_filter)
{
    clear(subscriptions);
    free(subscriptions->marker_filter);
    subscriptions->client = client;
    subscriptions->capabilities = *capabilities;
    subscriptions->marker_filter = marker_filter;
    subscriptions->generation = 0;
    subscriptions->has_answer = false;
    retained_replay_start(subscriptions->replay, capabilities->has_subscription_ids);
}

static struct subscription *find(const struct subscriptions *subscriptions, const char *filter)
{
    for (size_t i = 0; i < subscriptions->count; i++)
        if (strcmp(subscriptions->all[i].filter, filter) == 0)
            return &subscriptions->all[i];
    return NULL;
}

static void note_packet(struct subscriptions *subscriptions)
{
    micros *times = subscriptions->sent_at;
    memmove(times, times + 1, (PACKETS_A_SECOND - 1) * sizeof *times);
    times[PACKETS_A_SECOND - 1] = clock_now();
}

/* Unsubscribing. */

static void drop(struct subscriptions *subscriptions, const char *filter)
{
    refusals_remove(subscriptions->diagnosis->refusals, ACTION_SUBSCRIBE, filter);
    mosquitto_unsubscribe(subscriptions->client, NULL, filter);
    note_packet(subscriptions);
}

void subscriptions_drop_marker_filter(struct subscriptions *subscriptions)
{
    if (!subscriptions->marker_filter || subscriptions_wait_since(subscriptions) != NEVER)
        return;
    struct subscription *marker = find(subscriptions, subscriptions->marker_filter);
    if (marker)
        marker->stage = STAGE_DONE;
    if (marker && marker->mid)
        drop(subscriptions, marker->filter);
    free(subscriptions->marker_filter);
    subscriptions->marker_filter = NULL;
}

/* RabbitMQ only unsubscribes from what was subscribed on the same connection. So this subscribes to
 * the filter first. It is tried only once, since a broker that denies it may disconnect. */
static void subscribe_and_drop(struct subscriptions *subscriptions, const char *filter)
{
    if (!subscriptions->dropped_twice)
        subscriptions->dropped_twice = json_object();
    if (subscriptions->capabilities.version5 ||
        json_object_get(subscriptions->dropped_twice, filter) ||
        json_object_size(subscriptions->dropped_twice) >= DROPPED_LIMIT)
        return;
    json_object_set_new(subscriptions->dropped_twice, filter, json_true());
    mosquitto_subscribe(subscriptions->client, NULL, filter, 1);
    note_packet(subscriptions);
    drop(subscriptions, filter);
}

void subscriptions_drop_stray(struct subscriptions *subscriptions, const char *topic)
{
    if (!subscriptions->dropped || json_object_size(subscriptions->dropped) >= DROPPED_LIMIT)
        return;
    json_t *filters = filters_behind(subscriptions->config->prefix, topic);
    bool came_again = json_object_get(subscriptions->dropped, topic) != NULL;
    const char *filter;
    json_t *value;
    json_object_foreach (filters, filter, value) {
        if (find(subscriptions, filter))
            continue;
        if (!json_object_get(subscriptions->dropped, filter))
            drop(subscriptions, filter);
        else if (came_again)
            subscribe_and_drop(subscriptions, filter);
    }
    json_object_update_new(subscriptions->dropped, filters);
}

/* Subscribing. */

static void add(struct subscriptions *subscriptions, const char *filter, bool no_local)
{
    subscriptions->all =
        xgrow(subscriptions->all, subscriptions->count, sizeof *subscriptions->all);
    subscriptions->all[subscriptions->count++] = (struct subscription){xstrdup(filter), no_local};
}

bool subscriptions_update(struct subscriptions *subscriptions)
{
    struct gateway *gateway = subscriptions->gateway;
    if (subscriptions->generation == gateway->generation ||
        subscriptions_wait_since(subscriptions) != NEVER)
        return false;
    subscriptions->generation = gateway->generation;
    subscriptions->began_at = clock_now();
    clear(subscriptions);
    retained_replay_start(subscriptions->replay, subscriptions->capabilities.has_subscription_ids);
    json_t *wanted =
        filters_wanted(gateway, subscriptions->config->prefix, subscriptions->home_assistant);
    const char *filter;
    json_t *value;
    subscriptions->dropped = filters_replace(gateway, wanted);
    json_object_foreach (subscriptions->dropped, filter, value)
        drop(subscriptions, filter);
    json_object_foreach (wanted, filter, value)
        add(subscriptions, filter, json_is_true(value));
    if (subscriptions->marker_filter)
        add(subscriptions, subscriptions->marker_filter, false);
    json_decref(wanted);
    return true;
}

/* The filters of one request, which all get the same options. */
struct packet {
    enum subscription_id id;
    struct subscription *members[FILTERS_PER_PACKET];
    size_t count;
};

static void send_packet(struct subscriptions *subscriptions, const struct packet *packet)
{
    char *filters[FILTERS_PER_PACKET];
    mosquitto_property *properties = NULL;
    int options = packet->members[0]->no_local ? MQTT_SUB_OPT_NO_LOCAL : 0;
    int mid = 0;
    if (subscriptions->capabilities.has_subscription_ids) {
        mosquitto_property_add_varint(&properties, MQTT_PROP_SUBSCRIPTION_IDENTIFIER, packet->id);
        options |= MQTT_SUB_OPT_RETAIN_AS_PUBLISHED;
    }
    if (packet->id == SUBSCRIPTION_ID_LIVE) {
        options |= MQTT_SUB_OPT_SEND_RETAIN_NEVER;
        retained_replay_note_live(subscriptions->replay);
    }
    for (size_t i = 0; i < packet->count; i++)
        filters[i] = packet->members[i]->filter;
    mosquitto_subscribe_multiple(subscriptions->client, &mid, (int)packet->count, filters, 1,
                                 subscriptions->capabilities.version5 ? options : 0, properties);
    mosquitto_property_free_all(&properties);
    note_packet(subscriptions);
    for (size_t i = 0; i < packet->count; i++) {
        packet->members[i]->stage =
            packet->id == SUBSCRIPTION_ID_LIVE ? STAGE_ASKED_LIVE : STAGE_ASKED;
        packet->members[i]->mid = mid;
        packet->members[i]->asked_at = clock_now();
    }
}

static bool is_due(const struct subscription *subscription, enum subscription_id id)
{
    if (id == SUBSCRIPTION_ID_LIVE)
        return subscription->stage == STAGE_REPLAYING;
    return subscription->stage == STAGE_WANTED || subscription->stage == STAGE_REFUSED;
}

static struct packet gather(struct subscriptions *subscriptions, enum subscription_id id)
{
    struct disconnect_diagnosis *diagnosis = subscriptions->diagnosis;
    struct packet packet = {.id = id};
    for (size_t i = 0; i < subscriptions->count; i++) {
        struct subscription *each = &subscriptions->all[i];
        if (!is_due(each, id) || (packet.count && each->no_local != packet.members[0]->no_local))
            continue;
        enum permit permit = refusals_permit(diagnosis->refusals, ACTION_SUBSCRIBE, each->filter);
        if (permit == PERMIT_NONE) {
            each->stage = STAGE_REFUSED;
            continue;
        }
        packet.members[packet.count++] = each;
        disconnect_diagnosis_note_sent(diagnosis, ACTION_SUBSCRIBE, each->filter, permit);
        if (packet.count == FILTERS_PER_PACKET || disconnect_diagnosis_is_waiting(diagnosis))
            break;
    }
    return packet;
}

static micros next_packet_at(const struct subscriptions *subscriptions)
{
    const struct disconnect_diagnosis *diagnosis = subscriptions->diagnosis;
    bool has_cause = subscriptions->config->connection.max_rate || diagnosis->short_connections;
    bool is_paced = subscriptions->was_ever_refused ||
                    (has_cause && !disconnect_diagnosis_is_searching(diagnosis));
    if (!is_paced || subscriptions->count > PACED_FILTER_LIMIT)
        return 0;
    return subscriptions->sent_at[0] + PACING_PERIOD;
}

/* Returns when more can be sent, or NEVER if nothing is due or an answer must come first. */
static micros send_due(struct subscriptions *subscriptions, enum subscription_id id)
{
    while (!disconnect_diagnosis_is_waiting(subscriptions->diagnosis)) {
        if (clock_now() < next_packet_at(subscriptions))
            return next_packet_at(subscriptions);
        struct packet packet = gather(subscriptions, id);
        if (!packet.count)
            break;
        send_packet(subscriptions, &packet);
    }
    return NEVER;
}

static bool all_have_reached(const struct subscriptions *subscriptions, enum stage stage)
{
    for (size_t i = 0; i < subscriptions->count; i++)
        if (subscriptions->all[i].stage < stage)
            return false;
    return true;
}

static bool any_is_at(const struct subscriptions *subscriptions, enum stage stage)
{
    for (size_t i = 0; i < subscriptions->count; i++)
        if (subscriptions->all[i].stage == stage)
            return true;
    return false;
}

micros subscriptions_serve(struct subscriptions *subscriptions)
{
    if (subscriptions->is_complete)
        return NEVER;
    micros quiet_at = retained_replay_quiet_at(subscriptions->replay);
    micros wake = NEVER;
    if (subscriptions_are_answered(subscriptions) && any_is_at(subscriptions, STAGE_REPLAYING))
        wake = clock_now() < quiet_at ? quiet_at : send_due(subscriptions, SUBSCRIPTION_ID_LIVE);
    micros more_at = send_due(subscriptions, SUBSCRIPTION_ID_REPLAY);
    subscriptions->is_complete =
        subscriptions_are_settled(subscriptions) && !any_is_at(subscriptions, STAGE_REFUSED);
    return MIN(wake, more_at);
}

static void take_answer(struct subscriptions *subscriptions, struct subscription *subscription,
                        int code)
{
    bool is_refusal = code >= FIRST_FAILURE_CODE;
    const char *reason =
        subscriptions->capabilities.version5 ? mosquitto_reason_string(code) : "it gives no reason";
    disconnect_diagnosis_note_answer(subscriptions->diagnosis, ACTION_SUBSCRIBE,
                                     subscription->filter, is_refusal ? reason : NULL);
    if (is_refusal) {
        subscription->stage = STAGE_REFUSED;
        subscriptions->was_ever_refused = true;
    } else if (subscription->stage == STAGE_ASKED &&
               subscriptions->capabilities.has_subscription_ids) {
        subscription->stage = STAGE_REPLAYING;
        retained_replay_note_grant(subscriptions->replay);
    } else {
        subscription->stage = STAGE_DONE;
    }
}

static bool awaits_answer(const struct subscription *subscription)
{
    return subscription->stage == STAGE_ASKED || subscription->stage == STAGE_ASKED_LIVE;
}

void subscriptions_answered(struct subscriptions *subscriptions, int mid, const int *codes,
                            size_t count)
{
    size_t next = 0;
    subscriptions->has_answer = true;
    for (size_t i = 0; i < subscriptions->count && count; i++) {
        struct subscription *each = &subscriptions->all[i];
        /* A broker may refuse a whole request with one code. */
        if (awaits_answer(each) && each->mid == mid)
            take_answer(subscriptions, each, codes[next < count ? next++ : count - 1]);
    }
}

bool subscriptions_are_answered(const struct subscriptions *subscriptions)
{
    return subscriptions->is_complete || all_have_reached(subscriptions, STAGE_REPLAYING);
}

bool subscriptions_are_settled(const struct subscriptions *subscriptions)
{
    return subscriptions->is_complete || all_have_reached(subscriptions, STAGE_DONE);
}

bool subscriptions_cover_panel(const struct subscriptions *subscriptions, const char *panel)
{
    bool is_covered = true;
    for (size_t i = 0; is_covered && i < PANEL_FILTER_COUNT; i++) {
        char *filter = topic_of_panel(subscriptions->config->prefix, panel, panel_filters[i]);
        is_covered = !refusals_have(subscriptions->diagnosis->refusals, ACTION_SUBSCRIBE, filter);
        free(filter);
    }
    return is_covered;
}

micros subscriptions_wait_since(const struct subscriptions *subscriptions)
{
    micros oldest = NEVER;
    for (size_t i = 0; !subscriptions->is_complete && i < subscriptions->count; i++)
        if (awaits_answer(&subscriptions->all[i]))
            oldest = MIN(oldest, subscriptions->all[i].asked_at);
    return oldest;
}
