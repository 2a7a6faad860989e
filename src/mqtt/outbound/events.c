#include "mqtt/outbound/events.h"

void events_reset(struct events *events)
{
    events->next_id = 0;
    json_decref(events->passed);
    events->passed = NULL;
}

static void send_event(struct events *events, const char *event)
{
    char *topic = xformat("%s/%s", events->prefix, event);
    const struct publication publication = {PUBLICATION_EVENT, topic, outbox_payload(event),
                                            .event_id = events->next_id};
    if (publisher_send(events->publisher, &publication) != PERMIT_FREE) {
        events->passed = events->passed ? events->passed : json_object();
        json_object_set_new_nocheck(events->passed, event, json_null());
    }
    free(topic);
}

bool events_send(struct events *events)
{
    unsigned version = refusals_version(events->publisher->diagnosis->refusals);
    if (events->version != version)
        events_reset(events);
    events->version = version;
    for (char *event; (event = outbox_copy(events->outbox, &events->next_id)); events->next_id++) {
        bool is_due = !json_object_get(events->passed, event) &&
                      !publisher_awaits_event(events->publisher, events->next_id);
        bool must_wait = is_due && !publisher_room(events->publisher);
        if (is_due && !must_wait)
            send_event(events, event);
        free(event);
        if (must_wait)
            return true;
    }
    return false;
}
