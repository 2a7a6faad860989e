#include "mqtt/subscribe/catchup.h"

#include "base/random.h"
#include "mqtt/core/topics.h"

#include <inttypes.h>
#include <stdio.h>

#define TICK MILLISECONDS(50)
/* The marker is repeated, because a broker whose queue is full drops it like any other message. */
#define MARKER_REPEAT SECONDS(1)
#define LONGEST_WAIT_TO_LISTEN SECONDS(6)

/* How long a silence shows that the queue has ended. */
#define QUIET_WITHOUT_MESSAGES MILLISECONDS(600)
#define QUIET_AFTER_MESSAGES MILLISECONDS(1200)
#define QUIET_ON_AWS SECONDS(2)
#define QUIET_WITHOUT_MARKER SECONDS(5)

/* Under steady traffic there is no silence. Then messages are stale for this long after the
 * marker, and of unknown age until UNKNOWN_AGE_FACTOR times as long. */
#define STALE_TIME SECONDS(3)
#define STALE_TIME_ON_AWS SECONDS(30)
#define LONGEST_WAIT_FOR_MARKER SECONDS(120)

enum { UNKNOWN_AGE_FACTOR = 10 };

void catchup_destroy(struct catchup *catchup)
{
    json_decref(catchup->awaited);
}

static char *marker_topic(const struct catchup *catchup, size_t handle)
{
    return topic_of_panel(catchup->prefix, catchup->gateway->handles[handle]->id, MARKER_PATH);
}

char *catchup_start(struct catchup *catchup, bool has_session, bool version5)
{
    catchup_destroy(catchup);
    *catchup = (struct catchup){.gateway = catchup->gateway,
                                .prefix = catchup->prefix,
                                .publisher = catchup->publisher,
                                .subscriptions = catchup->subscriptions,
                                .freshness = STALE,
                                .has_session = has_session && catchup->gateway->handle_count,
                                .started_at = clock_now(),
                                .marked_at = NEVER};
    snprintf(catchup->nonce, sizeof catchup->nonce, "%016" PRIx64, random_number());
    /* On MQTT 5 a panel's own filter leaves out what the gateway sends. */
    return catchup->has_session && version5 ? marker_topic(catchup, 0) : NULL;
}

/* On 3.1.1 each panel gets its own marker, since some of those brokers keep a queue for each
 * filter. */
static void plan_markers(struct catchup *catchup)
{
    const struct subscriptions *subscriptions = catchup->subscriptions;
    catchup->awaited = json_object();
    catchup->last_message_at = clock_now();
    if (subscriptions->marker_filter) {
        json_object_set_new(catchup->awaited, subscriptions->marker_filter, json_integer(0));
        return;
    }
    for (size_t i = 0; i < catchup->gateway->handle_count; i++) {
        char *topic = marker_topic(catchup, i);
        if (subscriptions_cover_panel(subscriptions, catchup->gateway->handles[i]->id))
            json_object_set_new(catchup->awaited, topic, json_integer(0));
        free(topic);
    }
}

/* Returns whether any may still come back. */
static bool send_markers(struct catchup *catchup, micros now)
{
    const struct refusals *refusals = catchup->publisher->diagnosis->refusals;
    bool is_awaited = false;
    const char *topic;
    json_t *due;
    json_object_foreach (catchup->awaited, topic, due) {
        bool is_unsent = !json_integer_value(due);
        if (now >= json_integer_value(due) && publisher_room(catchup->publisher)) {
            publisher_send(catchup->publisher,
                           &(struct publication){PUBLICATION_MARKER, topic, catchup->nonce});
            json_integer_set(due, now + MAX(MARKER_REPEAT, now - catchup->started_at));
        }
        is_awaited |= is_unsent || (!refusals_have(refusals, ACTION_PUBLISH, topic) &&
                                    !refusals_have(refusals, ACTION_SUBSCRIBE, topic));
    }
    return is_awaited;
}

static enum freshness check_without_marker(const struct catchup *catchup, micros now)
{
    bool has_ended = now - catchup->last_message_at >= QUIET_WITHOUT_MARKER ||
                     now - catchup->started_at >= LONGEST_WAIT_FOR_MARKER;
    return has_ended ? FRESH : STALE;
}

static enum freshness check_after_marker(const struct catchup *catchup, micros now)
{
    const struct capabilities *capabilities = &catchup->publisher->capabilities;
    /* AWS IoT Core delivers a session's queue at 10 messages a second, beside the live ones. It is
     * recognised by having MQTT 5 without subscription identifiers. */
    bool is_aws = capabilities->version5 && !capabilities->has_subscription_ids;
    micros usual_quiet = catchup->has_messages ? QUIET_AFTER_MESSAGES : QUIET_WITHOUT_MESSAGES;
    micros quiet = is_aws ? QUIET_ON_AWS : usual_quiet;
    micros stale_time = is_aws ? STALE_TIME_ON_AWS : STALE_TIME;
    micros waited = now - catchup->marked_at;
    if (now - catchup->last_message_at >= quiet || waited >= UNKNOWN_AGE_FACTOR * stale_time)
        return FRESH;
    return waited < stale_time ? STALE : FRESHNESS_UNKNOWN;
}

static enum freshness check(struct catchup *catchup, micros now)
{
    if (!catchup->awaited && !subscriptions_are_answered(catchup->subscriptions))
        return STALE;
    if (!catchup->has_session)
        return FRESH;
    if (!catchup->awaited)
        plan_markers(catchup);
    if (catchup->marked_at == NEVER && send_markers(catchup, now))
        return check_without_marker(catchup, now);
    catchup->marked_at = MIN(catchup->marked_at, now);
    return check_after_marker(catchup, now);
}

micros catchup_serve(struct catchup *catchup)
{
    micros now = clock_now();
    if (catchup->freshness != FRESH)
        catchup->freshness = check(catchup, now);
    if (catchup->freshness != FRESH)
        return now + TICK;
    subscriptions_drop_marker_filter(catchup->subscriptions);
    return NEVER;
}

static bool is_marker_topic(const struct catchup *catchup, const char *topic)
{
    const char *below = topic_below(catchup->prefix, topic);
    const char *slash = below ? strchr(below, '/') : NULL;
    return slash && strcmp(slash + 1, MARKER_PATH) == 0;
}

bool catchup_take_marker(struct catchup *catchup, const struct mosquitto_message *message)
{
    if (!is_marker_topic(catchup, message->topic))
        return false;
    bool is_current = message->payload && strcmp(message->payload, catchup->nonce) == 0;
    if (!is_current || json_object_del(catchup->awaited, message->topic) != 0 ||
        json_object_size(catchup->awaited))
        return true;
    if (catchup->freshness != FRESH)
        catchup->freshness = check(catchup, clock_now());
    return true;
}

enum freshness catchup_freshness(const struct catchup *catchup, int qos)
{
    if (catchup->freshness == FRESH)
        return FRESH;
    /* A new session has no queue. A message that comes before any SUBACK shows that the broker has
     * kept one after all. */
    if (!catchup->has_session)
        return catchup->subscriptions->has_answer ? FRESH : STALE;
    /* Few brokers queue messages at QoS 0, and those that do keep them in order. So such a message
     * is fresh once the marker is back. */
    bool is_past_queue = catchup->marked_at != NEVER || catchup_is_listening(catchup);
    return !qos && is_past_queue ? FRESH : catchup->freshness;
}

void catchup_note_message(struct catchup *catchup)
{
    if (catchup->freshness == FRESH)
        return;
    catchup->has_messages = true;
    catchup->last_message_at = clock_now();
}

bool catchup_is_listening(const struct catchup *catchup)
{
    const struct subscriptions *subscriptions = catchup->subscriptions;
    micros long_ago = clock_now() - LONGEST_WAIT_TO_LISTEN;
    return (catchup->freshness != STALE || catchup->started_at <= long_ago) &&
           (subscriptions_are_settled(subscriptions) || subscriptions->began_at <= long_ago);
}
