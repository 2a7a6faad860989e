/* The retained status and info of each panel, and the gateway's own status. A panel is online only
 * if the broker lets the gateway hear its topics. Only the MQTT thread, with the gateway's lock
 * held. */
#pragma once

#include "mqtt/core/publisher.h"
#include "mqtt/subscribe/subscriptions.h"

/* Whoever makes it sets the pointers, which are borrowed, and zeroes the rest. */
struct statuses {
    struct slot *slot;
    const char *prefix;
    struct publisher *publisher;
    const struct subscriptions *subscriptions;
    bool due;
    bool said_online;
    bool said_offline; /* no status may follow that */
    unsigned version;  /* of the refusals, when they were last looked at */
};

/* On each new connection. */
void statuses_start(struct statuses *statuses);
/* Notes that a status may have changed. This one needs no lock. */
void statuses_expect(struct statuses *statuses);
/* Once requests are taken as fresh. Adds what has changed to the backlog, and returns whether that
 * has to wait. */
bool statuses_queue(struct statuses *statuses);
/* Whether any has been queued on this connection. */
bool statuses_have_begun(const struct statuses *statuses);
/* Queues "offline" for every panel and for the gateway. */
void statuses_say_offline(struct statuses *statuses);
