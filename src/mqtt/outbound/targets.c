#include "mqtt/outbound/targets.h"

/* The broker gets at least this long to answer, even for a message that was sent just before its
 * deadline. */
#define ANSWER_TIME SECONDS(2)
#define STOPPING "the gateway is stopping or reloading"

struct open_message {
    struct queued_message *queued;
    enum publish_outcome outcome; /* which the publisher keeps up to date */
    micros sent_at;
    bool may_have_arrived; /* an earlier try has had no answer */
    bool is_overtaken;     /* a later one has been sent on its topic */
};

static bool is_press(const struct target_message *message)
{
    return message->kind == TARGET_PRESS || message->kind == TARGET_HOLD;
}

static struct panel_handle *handle_of(const struct targets *targets,
                                      const struct open_message *open)
{
    return gateway_find(targets->slot->gateway, open->queued->panel, NULL);
}

/* The engine sends the end of a hold again until it is delivered, so that is never reported as
 * dropped. */
static void close_message(struct targets *targets, struct open_message *open, const char *failure)
{
    struct panel_handle *handle = handle_of(targets, open);
    const struct target_message *message = &open->queued->message;
    bool is_unknown = open->may_have_arrived || open->outcome == PUBLISH_UNKNOWN;
    enum delivery delivery = is_unknown ? DELIVERY_UNKNOWN : DELIVERY_FAILED;
    if (failure && handle && message->kind != TARGET_HOLD_END)
        panel_handle_drop_message(handle, message, failure);
    if (handle)
        panel_handle_note_delivery(handle, message, failure ? delivery : DELIVERY_DONE);
    queued_message_free(open->queued);
    free(open);
}

static void take_new(struct targets *targets)
{
    for (struct queued_message *queued; (queued = mailbox_take(&targets->slot->target_messages));) {
        struct open_message *open = xalloc(sizeof *open);
        open->queued = queued;
        if (targets->is_leaving && queued->message.kind == TARGET_HOLD)
            close_message(targets, open, STOPPING); /* nobody would be there to send its 0 */
        else if (!precedence_admit(&targets->slot->precedence, queued->panel, &queued->message,
                                   clock_now()))
            close_message(targets, open,
                          "another control has sent to it since, and that input may be newer");
        else
            queue_push(&targets->open, open);
    }
}

void targets_leave(struct targets *targets)
{
    const struct gateway *gateway = targets->slot->gateway;
    take_new(targets);
    targets->is_leaving = true;
    for (size_t i = 0; i < gateway->handle_count; i++)
        panel_handle_flush(gateway->handles[i]);
}

static bool is_any_panel_flushing(const struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->handle_count; i++)
        if (atomic_load(&gateway->handles[i]->is_flushing))
            return true;
    return false;
}

void targets_destroy(struct targets *targets)
{
    take_new(targets);
    for (struct open_message *open; (open = queue_pop(&targets->open));)
        close_message(targets, open, open->outcome == PUBLISH_ACCEPTED ? NULL : STOPPING);
    queue_free(&targets->open);
}

/* Why the message will not be sent, or not again; NULL if it may be. */
static const char *failure_of(const struct open_message *open, bool is_crowded_out, micros now)
{
    if (open->outcome == PUBLISH_UNKNOWN && is_press(&open->queued->message))
        return "the connection ended before the broker had answered, so it may or may not have "
               "arrived; a press is not sent twice";
    if (open->outcome == PUBLISH_REFUSED && (open->is_overtaken || now >= open->queued->deadline))
        return "the broker refused it; check its access list";
    if (open->outcome == PUBLISH_UNKNOWN && now >= open->queued->deadline)
        return "the broker did not answer within 10 s, so it may or may not have arrived";
    if (now >= open->queued->deadline)
        return "the broker did not take it within 10 s; see the gateway's status";
    return is_crowded_out ? "too many are waiting; give the variable a throttle_ms" : NULL;
}

/* Nobody else would send the 0 of a held button again if its panel has left the configuration. */
static void prolong_orphan(const struct targets *targets, struct open_message *open, micros now)
{
    if (open->queued->message.kind == TARGET_HOLD_END && now >= open->queued->deadline &&
        open->outcome != PUBLISH_SENT && !handle_of(targets, open))
        open->queued->deadline = now + TARGET_MESSAGE_LIFETIME;
}

static micros due_at(const struct open_message *open)
{
    micros deadline = open->queued->deadline;
    return open->outcome == PUBLISH_SENT ? MAX(deadline, open->sent_at + ANSWER_TIME) : deadline;
}

micros targets_review(struct targets *targets)
{
    micros now = clock_now();
    micros wake = NEVER;
    targets->is_flushed = targets->is_leaving && !is_any_panel_flushing(targets->slot->gateway);
    take_new(targets);
    for (size_t left = targets->open.count; left; left--) {
        struct open_message *open = queue_pop(&targets->open);
        prolong_orphan(targets, open, now);
        bool is_settled = open->outcome == PUBLISH_ACCEPTED || open->outcome == PUBLISH_SENT;
        const char *failure =
            is_settled ? NULL : failure_of(open, left > QUEUED_MESSAGE_LIMIT, now);
        if (failure || open->outcome == PUBLISH_ACCEPTED) {
            close_message(targets, open, failure);
            continue;
        }
        queue_push(&targets->open, open);
        wake = MIN(wake, due_at(open));
    }
    return wake;
}

static void overtake_earlier(const struct targets *targets, size_t index, const char *topic)
{
    for (size_t i = 0; i < index; i++) {
        struct open_message *earlier = queue_at(&targets->open, i);
        if (strcmp(earlier->queued->message.topic, topic) == 0)
            earlier->is_overtaken = true;
    }
}

/* Returns false if the topic is refused, and may not be tried yet. */
static bool send_message(struct targets *targets, struct open_message *open, micros now)
{
    const struct target_message *message = &open->queued->message;
    /* The message expires at the broker too, so that a device that is offline does not get it late.
     * A retained one is meant to be kept, and the end of a hold is never too late. */
    micros left =
        message->retain || message->kind == TARGET_HOLD_END ? 0 : open->queued->deadline - now;
    const struct publication publication = {PUBLICATION_TARGET,
                                            message->topic,
                                            message->payload,
                                            .retain = message->retain,
                                            .expiry_s =
                                                (unsigned)((left + SECONDS(1) - 1) / SECONDS(1)),
                                            .outcome = &open->outcome};
    open->may_have_arrived |= open->outcome == PUBLISH_UNKNOWN;
    open->sent_at = now;
    open->is_overtaken = false;
    return publisher_send(targets->publisher, &publication) != PERMIT_NONE;
}

bool targets_send(struct targets *targets)
{
    micros now = clock_now();
    for (size_t i = 0; i < targets->open.count; i++) {
        struct open_message *open = queue_at(&targets->open, i);
        if (open->outcome == PUBLISH_SENT || open->outcome == PUBLISH_ACCEPTED ||
            failure_of(open, false, now))
            continue;
        if (!publisher_room(targets->publisher))
            return true;
        if (send_message(targets, open, now))
            overtake_earlier(targets, i, open->queued->message.topic);
    }
    return false;
}

bool targets_are_stuck(const struct targets *targets)
{
    for (size_t i = 0; i < targets->open.count; i++) {
        const struct open_message *open = queue_at(&targets->open, i);
        if (open->outcome == PUBLISH_SENT && clock_now() >= due_at(open))
            return true;
    }
    return false;
}
