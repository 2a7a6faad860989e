#include "mqtt/subscribe/retained_replay.h"

#include "broker/library.h"

#define QUIET_TIME MILLISECONDS(300)
#define UNCLEAR_TIME SECONDS(10)

enum { TOPIC_LIMIT = 65536 };

void retained_replay_destroy(struct retained_replay *replay)
{
    json_decref(replay->topics);
}

void retained_replay_start(struct retained_replay *replay, bool has_subscription_ids)
{
    retained_replay_destroy(replay);
    *replay = (struct retained_replay){
        .has_subscription_ids = has_subscription_ids, .live_at = NEVER, .topics = json_object()};
}

void retained_replay_note_grant(struct retained_replay *replay)
{
    replay->active_at = clock_now();
}

micros retained_replay_quiet_at(const struct retained_replay *replay)
{
    return replay->active_at + QUIET_TIME;
}

void retained_replay_note_live(struct retained_replay *replay)
{
    replay->live_at = clock_now();
}

/* Returns whether it is new. */
static bool note_topic(struct retained_replay *replay, const char *topic)
{
    if (json_object_get(replay->topics, topic) || json_object_size(replay->topics) >= TOPIC_LIMIT)
        return false;
    json_object_set_new_nocheck(replay->topics, topic, json_null());
    return true;
}

enum retention retained_replay_classify(struct retained_replay *replay,
                                        const struct mosquitto_message *message,
                                        const mosquitto_property *properties)
{
    /* Without identifiers, the broker is left to clear the retain flag of every live message. Any
     * of them may then have been retained, and may be replayed later. */
    if (!replay->has_subscription_ids)
        return message->retain ? RETENTION_REPLAYED : RETENTION_KEPT;
    if (!message->retain)
        return RETENTION_NONE;
    uint32_t id = 0;
    mosquitto_property_read_varint(properties, MQTT_PROP_SUBSCRIPTION_IDENTIFIER, &id, false);
    micros now = clock_now();
    if (id != SUBSCRIPTION_ID_LIVE) {
        if (note_topic(replay, message->topic))
            replay->active_at = now;
        return RETENTION_REPLAYED;
    }
    bool is_early = now >= replay->live_at && now - replay->live_at < UNCLEAR_TIME;
    return is_early && note_topic(replay, message->topic) ? RETENTION_UNCLEAR : RETENTION_KEPT;
}
