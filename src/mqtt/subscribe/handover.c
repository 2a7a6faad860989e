#include "mqtt/subscribe/handover.h"

#include "broker/library.h"

#define QUIET_TIME MILLISECONDS(300)
#define UNCLEAR_TIME SECONDS(10)

enum { TOPIC_LIMIT = 65536 };

void handover_destroy(struct handover *handover)
{
    json_decref(handover->topics);
}

void handover_start(struct handover *handover, bool has_marks)
{
    handover_destroy(handover);
    *handover =
        (struct handover){.has_marks = has_marks, .live_at = NEVER, .topics = json_object()};
}

void handover_note_grant(struct handover *handover)
{
    handover->active_at = clock_now();
}

micros handover_quiet_at(const struct handover *handover)
{
    return handover->active_at + QUIET_TIME;
}

void handover_note_live(struct handover *handover)
{
    handover->live_at = clock_now();
}

/* Returns whether it is new. */
static bool note_topic(struct handover *handover, const char *topic)
{
    if (json_object_get(handover->topics, topic) ||
        json_object_size(handover->topics) >= TOPIC_LIMIT)
        return false;
    json_object_set_new_nocheck(handover->topics, topic, json_null());
    return true;
}

enum retention handover_classify(struct handover *handover, const struct mosquitto_message *message,
                                 const mosquitto_property *properties)
{
    /* Without marks the broker clears the flag of every live message, so any may be retained. */
    if (!handover->has_marks)
        return message->retain ? RETENTION_HANDED_OVER : RETENTION_KEPT;
    if (!message->retain)
        return RETENTION_NONE;
    uint32_t mark = 0;
    mosquitto_property_read_varint(properties, MQTT_PROP_SUBSCRIPTION_IDENTIFIER, &mark, false);
    micros now = clock_now();
    if (mark != MARK_LIVE) {
        if (note_topic(handover, message->topic))
            handover->active_at = now;
        return RETENTION_HANDED_OVER;
    }
    bool is_early = now >= handover->live_at && now - handover->live_at < UNCLEAR_TIME;
    return is_early && note_topic(handover, message->topic) ? RETENTION_UNCLEAR : RETENTION_KEPT;
}
