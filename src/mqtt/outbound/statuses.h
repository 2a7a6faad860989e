/* Publishes the retained status and info of each panel, and the gateway's own status. A panel is
 * shown as online only if the broker lets the gateway subscribe to its topics. Only the MQTT
 * thread, with the gateway's lock held. */
#pragma once

#include "mqtt/core/publisher.h"
#include "mqtt/subscribe/subscriptions.h"

/* The owner sets the pointers, which are borrowed, and zeroes the rest. */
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

/* Call it on each new connection. */
void statuses_start(struct statuses *statuses);
/* Notes that a status may have changed. This one needs no lock. */
void statuses_expect(struct statuses *statuses);
/* Adds the statuses that have changed to the backlog. Returns true if they have to wait for it to
 * empty first. Call it only once new requests are no longer taken for stale. */
bool statuses_queue(struct statuses *statuses);
/* Whether any has been queued on this connection. */
bool statuses_have_begun(const struct statuses *statuses);
/* Queues "offline" for every panel and for the gateway. */
void statuses_say_offline(struct statuses *statuses);
