/* What the gateway publishes, and in which order.
 *
 * A broker may take fewer messages than the panels produce. So nothing is pushed at it. Each kind
 * of message waits in its own place, and outbound_flush() takes from those places while the
 * publisher has room, the most urgent kind first:
 *
 *     targets.c    messages to a variable's or key's `target`    dropped after 10 s
 *     statuses.c   online or offline, and a panel's info         only the newest is sent
 *     replies.c    results and errors, from the inbox            dropped if the inbox is full
 *     events.c     events, from the outbox                       kept until they are accepted
 *     states.c     values, from the state caches                 only the newest is sent
 *     reports.c    all values of a panel in one message          only the newest is sent
 *
 * Values come last because they lose nothing by waiting: a newer one simply replaces the older.
 *
 * For example, `max_rate` is 90 and a client writes 1,000 values a second. Then the operator
 * presses a key that switches a lamp. The next message that may be sent is the one to the lamp, and
 * the key's event follows. The values share what is left of the rate, and each is sent as it is at
 * that moment.
 *
 * After a reconnect, outbound_start() has all statuses and values sent again, and the events that
 * the broker had not accepted. */
#include "mqtt/outbound/outbound.h"

void outbound_init(struct outbound *outbound, struct slot *slot, const struct mqtt_config *config,
                   struct publisher *publisher, const struct subscriptions *subscriptions)
{
    *outbound = (struct outbound){
        .slot = slot,
        .publisher = publisher,
        .targets = {slot, publisher},
        .statuses = {slot, config->prefix, publisher, subscriptions},
        .replies = {&slot->inbox, config->prefix, publisher},
        .events = {&slot->outbox, config->prefix, publisher},
        .states = {slot, config, publisher},
        .reports = {slot->gateway, config->prefix, publisher},
    };
}

void outbound_destroy(struct outbound *outbound)
{
    targets_destroy(&outbound->targets);
    events_reset(&outbound->events);
    states_destroy(&outbound->states);
    reports_destroy(&outbound->reports);
}

void outbound_start(struct outbound *outbound)
{
    for (size_t i = 0; i < outbound->slot->gateway->handle_count; i++)
        outbound->slot->gateway->handles[i]->readers[outbound->slot->index] =
            (struct panel_handle_reader){0};
    statuses_start(&outbound->statuses);
    events_reset(&outbound->events);
    states_start(&outbound->states);
    reports_start(&outbound->reports);
}

/* Returns whether any are left. */
static bool send_urgent(struct outbound *outbound, bool is_listening)
{
    struct publisher *publisher = outbound->publisher;
    if (targets_send(&outbound->targets))
        return true;
    bool has_pending_statuses = is_listening && statuses_queue(&outbound->statuses);
    publisher_send_backlog(publisher);
    if (has_pending_statuses || publisher_has_backlog(publisher))
        return true;
    return replies_send(&outbound->replies) || publisher_has_backlog(publisher);
}

/* A device shadow answers a report with what it wants changed, so reports wait until the gateway
 * can hear that. */
static micros send_values(struct outbound *outbound, bool is_listening)
{
    bool reports_first = is_listening && outbound->reports_go_first;
    if (outbound->reports.count && publisher_room(outbound->publisher))
        outbound->reports_go_first = !outbound->reports_go_first;
    micros reports_at = reports_first ? reports_send(&outbound->reports) : NEVER;
    micros states_at = states_send(&outbound->states);
    if (is_listening && !reports_first)
        reports_at = reports_send(&outbound->reports);
    return MIN(reports_at, states_at);
}

micros outbound_flush(struct outbound *outbound, bool is_listening)
{
    struct publisher *publisher = outbound->publisher;
    outbound->has_more = send_urgent(outbound, is_listening);
    /* With `max_rate`, events and values wait for the first status. Otherwise they would use up the
     * rate, and delay it. */
    if (!outbound->has_more && publisher->rate.configured &&
        !statuses_have_begun(&outbound->statuses))
        return NEVER;
    if (!outbound->has_more)
        outbound->has_more = events_send(&outbound->events);
    return outbound->has_more ? publisher_room_at(publisher) : send_values(outbound, is_listening);
}

bool outbound_is_idle(const struct outbound *outbound)
{
    return !outbound->has_more && publisher_is_idle(outbound->publisher);
}
