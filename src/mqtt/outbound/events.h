/* Sends the events of the outbox, in order. If the broker refuses a topic, the events of that topic
 * stay in the outbox and are skipped, so that they do not hold up the others. Only the MQTT
 * thread. */
#pragma once

#include "mqtt/core/publisher.h"

/* The owner sets the first three members, which are borrowed, and zeroes the rest. */
struct events {
    struct outbox *outbox;
    const char *prefix;
    struct publisher *publisher;
    uint64_t next_id; /* the first event that has been neither sent nor skipped */
    json_t *passed;   /* the topics of the skipped events, as keys; or NULL */
    unsigned version; /* of the refusals, when it last began at the oldest */
};

/* Starts again at the oldest event. Call it on each new connection, and at the end to free the
 * memory. */
void events_reset(struct events *events);
/* Sends what there is room for. Returns whether an event is still waiting for room. */
bool events_send(struct events *events);
