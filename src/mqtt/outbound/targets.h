/* Publishes the panels' target messages soon, or not at all. One that is not delivered in time is
 * dropped, counted and reported. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "mqtt/core/publisher.h"

/* The owner sets the first two members, which are borrowed, and zeroes the rest. */
struct targets {
    struct slot *slot;
    struct publisher *publisher;
    struct queue open; /* oldest first */
    bool is_leaving;
    bool is_flushed; /* since then, every panel has handed over its last messages */
};

/* Drops what is left. Disconnect the publisher first, since it points into the open messages. */
void targets_destroy(struct targets *targets);
/* The connection is about to be closed, so the panels are asked for their last messages. */
void targets_leave(struct targets *targets);
/* Takes new messages from the slot, and ends those that are accepted or too old. Call it also
 * without a connection. Returns when to call again. */
micros targets_review(struct targets *targets);
/* Only while connected. Returns whether there are more than there was room for. */
bool targets_send(struct targets *targets);
/* Whether a message has been sent, and is still unanswered after its deadline. Only cutting the
 * connection can keep it from arriving late. */
bool targets_are_stuck(const struct targets *targets);
