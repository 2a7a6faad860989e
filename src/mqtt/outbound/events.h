/* Sends the outbox, in order. An event whose topic the broker refuses waits there, with the later
 * ones of that topic, and the others pass it. Only the MQTT thread. */
#pragma once

#include "mqtt/core/publisher.h"

/* Whoever makes it sets the first three, which are borrowed, and zeroes the rest. */
struct events {
    struct outbox *outbox;
    const char *prefix;
    struct publisher *publisher;
    uint64_t next_id; /* the first that has been neither sent nor passed */
    json_t *passed;   /* the topics of those that were passed, as keys; or NULL */
    unsigned version; /* of the refusals, when it last began at the oldest */
};

/* On each new connection, and to free it. */
void events_reset(struct events *events);
/* Sends what there is room for. Returns whether any may be left for want of room. */
bool events_send(struct events *events);
