#include "mqtt/outbound/targets.h"

/* For the answer to an order that has been sent at the last moment. */
#define ANSWER_TIME SECONDS(2)

struct open_order {
    struct delivery *delivery;
    enum fate fate; /* which the publisher keeps up to date */
    micros sent_at;
    bool is_overtaken; /* a later one has been sent on its topic */
};

static void close_order(struct targets *targets, struct open_order *open, const char *failure)
{
    struct station *station = gateway_find(targets->slot->gateway, open->delivery->panel, NULL);
    if (failure && station)
        station_drop_order(station, &open->delivery->order, failure);
    delivery_free(open->delivery);
    free(open);
}

static void take_new(struct targets *targets)
{
    for (struct delivery *delivery; (delivery = mailbox_take(&targets->slot->deliveries));) {
        struct open_order *open = xalloc(sizeof *open);
        open->delivery = delivery;
        queue_push(&targets->open, open);
    }
}

void targets_destroy(struct targets *targets)
{
    take_new(targets);
    for (struct open_order *open; (open = queue_pop(&targets->open));)
        close_order(targets, open,
                    open->fate == FATE_ACCEPTED ? NULL : "the gateway is stopping or reloading");
    queue_free(&targets->open);
}

/* Why the order will not be sent, or not again; NULL if it may be. */
static const char *failure_of(const struct open_order *open, bool is_crowded_out, micros now)
{
    if (open->fate == FATE_UNKNOWN && open->delivery->order.is_press)
        return "the connection ended before the broker had answered, so it may or may not have "
               "arrived; a press is not sent twice";
    if (open->fate == FATE_REFUSED && (open->is_overtaken || now >= open->delivery->deadline))
        return "the broker refused it; check its access list";
    if (open->fate == FATE_UNKNOWN && now >= open->delivery->deadline)
        return "the broker did not answer within 10 s, so it may or may not have arrived";
    if (now >= open->delivery->deadline)
        return "the broker did not take it within 10 s; see the gateway's status";
    return is_crowded_out ? "too many are waiting; give the variable a throttle_ms" : NULL;
}

static bool has_successor(const struct targets *targets, const struct open_order *open)
{
    for (size_t i = 0; i < targets->open.count; i++) {
        const struct delivery *other = ((struct open_order *)queue_at(&targets->open, i))->delivery;
        if (strcmp(other->order.path, open->delivery->order.path) == 0 &&
            strcmp(other->panel, open->delivery->panel) == 0)
            return true;
    }
    return open->is_overtaken;
}

/* The panel must not go on showing what the device has never been told. */
static void revert_entry(struct targets *targets, const struct open_order *open)
{
    struct station *station = gateway_find(targets->slot->gateway, open->delivery->panel, NULL);
    if (station && !has_successor(targets, open))
        station_revert(station, &open->delivery->order);
}

static micros due_at(const struct open_order *open)
{
    micros deadline = open->delivery->deadline;
    return open->fate == FATE_SENT ? MAX(deadline, open->sent_at + ANSWER_TIME) : deadline;
}

micros targets_review(struct targets *targets)
{
    micros now = clock_now();
    micros wake = NEVER;
    take_new(targets);
    for (size_t left = targets->open.count; left; left--) {
        struct open_order *open = queue_pop(&targets->open);
        bool is_settled = open->fate == FATE_ACCEPTED || open->fate == FATE_SENT;
        const char *failure = is_settled ? NULL : failure_of(open, left > DELIVERY_LIMIT, now);
        if (failure)
            revert_entry(targets, open);
        if (failure || open->fate == FATE_ACCEPTED) {
            close_order(targets, open, failure);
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
        struct open_order *earlier = queue_at(&targets->open, i);
        if (strcmp(earlier->delivery->order.topic, topic) == 0)
            earlier->is_overtaken = true;
    }
}

/* Returns whether the broker's refusals have let it go. */
static bool send_order(struct targets *targets, struct open_order *open, micros now)
{
    const struct order *order = &open->delivery->order;
    /* A device that is away must not find it waiting either, unless it is meant to be kept. */
    micros left = order->retain ? 0 : open->delivery->deadline - now;
    const struct publication publication = {PUBLICATION_ORDER,
                                            order->topic,
                                            order->payload,
                                            .retain = order->retain,
                                            .expiry_s =
                                                (unsigned)((left + SECONDS(1) - 1) / SECONDS(1)),
                                            .fate = &open->fate};
    open->sent_at = now;
    open->is_overtaken = false;
    return publisher_send(targets->publisher, &publication) != PERMIT_NONE;
}

bool targets_send(struct targets *targets)
{
    micros now = clock_now();
    for (size_t i = 0; i < targets->open.count; i++) {
        struct open_order *open = queue_at(&targets->open, i);
        if (open->fate == FATE_SENT || open->fate == FATE_ACCEPTED || failure_of(open, false, now))
            continue;
        if (!publisher_room(targets->publisher))
            return true;
        if (send_order(targets, open, now))
            overtake_earlier(targets, i, open->delivery->order.topic);
    }
    return false;
}

bool targets_are_stuck(const struct targets *targets)
{
    for (size_t i = 0; i < targets->open.count; i++) {
        const struct open_order *open = queue_at(&targets->open, i);
        if (open->fate == FATE_SENT && clock_now() >= due_at(open))
            return true;
    }
    return false;
}
