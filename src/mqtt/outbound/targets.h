/* Publishes the panels' orders on their targets: soon, or not at all. One that is not delivered in
 * time is dropped, counted and reported. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "mqtt/core/publisher.h"

/* Whoever makes it sets the first two, which are borrowed, and zeroes the rest. */
struct targets {
    struct slot *slot;
    struct publisher *publisher;
    struct queue open; /* oldest first */
};

/* Once the publisher has been disconnected. Drops what is left. */
void targets_destroy(struct targets *targets);
/* Also without a connection. Takes new orders in and ends old ones. Returns when to call again. */
micros targets_review(struct targets *targets);
/* Only while connected. Returns whether there are more than there was room for. */
bool targets_send(struct targets *targets);
/* Whether an order is past its time in the connection, from which only ending that takes it back.
 */
bool targets_are_stuck(const struct targets *targets);
