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
    };
}

void outbound_destroy(struct outbound *outbound)
{
    targets_destroy(&outbound->targets);
    events_reset(&outbound->events);
    states_destroy(&outbound->states);
}

void outbound_start(struct outbound *outbound)
{
    for (size_t i = 0; i < outbound->slot->gateway->handle_count; i++)
        outbound->slot->gateway->handles[i]->readers[outbound->slot->index] =
            (struct panel_handle_reader){0};
    statuses_start(&outbound->statuses);
    events_reset(&outbound->events);
    states_start(&outbound->states);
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

micros outbound_flush(struct outbound *outbound, bool is_listening)
{
    struct publisher *publisher = outbound->publisher;
    outbound->has_more = send_urgent(outbound, is_listening);
    /* Where messages are rationed, the first status must not find the ration spent. */
    if (!outbound->has_more && publisher->rate.configured &&
        !statuses_have_begun(&outbound->statuses))
        return NEVER;
    if (!outbound->has_more)
        outbound->has_more = events_send(&outbound->events);
    return outbound->has_more ? publisher_room_at(publisher) : states_send(&outbound->states);
}

bool outbound_is_idle(const struct outbound *outbound)
{
    return !outbound->has_more && publisher_is_idle(outbound->publisher);
}
