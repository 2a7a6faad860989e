/* What the gateway publishes, in order of urgency: target messages, statuses and other retained
 * messages, replies, events, and last the values. The session owns it. Only the MQTT thread, with
 * the gateway's lock held. */
#pragma once

#include "mqtt/outbound/events.h"
#include "mqtt/outbound/replies.h"
#include "mqtt/outbound/reports.h"
#include "mqtt/outbound/states.h"
#include "mqtt/outbound/statuses.h"
#include "mqtt/outbound/targets.h"

struct outbound {
    struct slot *slot;
    struct publisher *publisher;
    struct targets targets;
    struct statuses statuses;
    struct replies replies;
    struct events events;
    struct states states;
    struct reports reports;
    bool reports_go_first; /* before the states; the two take turns while room is short */
    bool has_more;         /* something other than values is waiting for room */
};

/* All of these are borrowed. */
void outbound_init(struct outbound *outbound, struct slot *slot, const struct mqtt_config *config,
                   struct publisher *publisher, const struct subscriptions *subscriptions);
void outbound_destroy(struct outbound *outbound);
/* Call it on each new connection. The broker may have lost its retained messages, so everything is
 * published again. */
void outbound_start(struct outbound *outbound);
/* Only while connected. Sends what there is room for, and returns when there will be more.
 * Statuses wait until `is_listening`, since clients take "online" as the time to send commands. */
micros outbound_flush(struct outbound *outbound, bool is_listening);
/* Whether everything but values has been sent and answered. */
bool outbound_is_idle(const struct outbound *outbound);
