/* Publishes the node's messages: numbered, at QoS 0, and no faster than the socket and `max_rate`
 * allow. Only the Sparkplug thread. */
#pragma once

#include "broker/capabilities.h"
#include "broker/rate.h"
#include "sparkplug/sparkplug_config.h"

#define NAMESPACE "spBv1.0"

struct node_publisher {
    const struct sparkplug_config *config; /* borrowed */
    struct rate rate;
    struct mosquitto *client; /* while connected */
    struct capabilities capabilities;
    uint8_t seq;          /* of the next message */
    micros born_at;       /* of the last birth */
    size_t largest_birth; /* in bytes */
};

/* `device` is NULL for the node itself. The caller frees it. */
char *node_publisher_topic(const struct node_publisher *publisher, const char *verb,
                           const char *device);
bool node_publisher_has_room(struct node_publisher *publisher);
/* When it may have room again; NEVER while it waits for the socket. */
micros node_publisher_room_at(const struct node_publisher *publisher);
/* Whether a data message with `used` bytes of readings has room for `more`. An empty message always
 * has. */
bool node_publisher_takes_more(const struct node_publisher *publisher, size_t used, size_t more);
/* Only with room. Empties `readings`. Fails if the broker has said that it takes nothing so large.
 */
bool node_publisher_send(struct node_publisher *publisher, const char *verb, const char *device,
                         struct buffer *readings);
/* Call it when the connection is lost. Logs a hint if a birth may have made the broker
 * disconnect. */
void node_publisher_explain_loss(const struct node_publisher *publisher);
