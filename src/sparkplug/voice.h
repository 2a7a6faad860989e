/* Publishes the node's messages: numbered, at QoS 0, and no faster than the socket and `max_rate`
 * allow. Only the Sparkplug thread. */
#pragma once

#include "broker/abilities.h"
#include "broker/rate.h"
#include "sparkplug/sparkplug_config.h"

#define NAMESPACE "spBv1.0"

struct voice {
    const struct sparkplug_config *config; /* borrowed */
    struct rate rate;
    struct mosquitto *client; /* while connected */
    struct abilities abilities;
    uint8_t seq;          /* of the next message */
    micros born_at;       /* of the last birth */
    size_t largest_birth; /* in bytes */
};

/* `device` is NULL for the node itself. The caller frees it. */
char *voice_topic(const struct voice *voice, const char *verb, const char *device);
bool voice_has_room(struct voice *voice);
/* When it may have room again; NEVER while it waits for the socket. */
micros voice_room_at(const struct voice *voice);
/* Whether a data message with `used` bytes of readings takes `more`. An empty one takes any. */
bool voice_takes_more(const struct voice *voice, size_t used, size_t more);
/* Only with room. Empties `readings`. Fails if the broker has said that it takes nothing so large.
 */
bool voice_send(struct voice *voice, const char *verb, const char *device, struct buffer *readings);
/* The connection is lost. Logs a hint if that may be the broker's answer to a birth. */
void voice_explain_loss(const struct voice *voice);
