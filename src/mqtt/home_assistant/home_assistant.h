/* Keeps Home Assistant's view in step with the configuration. What was announced earlier is
 * learned from the broker's retained messages, so the gateway only has to remember that it has ever
 * announced anything. Only the MQTT thread, with the gateway's lock held, once it has been set up.
 */
#pragma once

#include "mqtt/core/arrival.h"
#include "mqtt/core/mqtt_config.h"
#include "mqtt/core/publisher.h"

/* The pointers are borrowed. */
struct home_assistant {
    struct gateway *gateway;
    const char *prefix;
    struct publisher *publisher;
    bool enabled;
    bool ever_enabled;        /* if so, the broker may hold devices that have to be removed */
    json_t *announced;        /* each discovery message, by its topic */
    json_t *held_back;        /* as keys, the first topics of devices whose other messages wait */
    bool uses_small_messages; /* the broker has refused a large message */
    bool is_due;              /* the panels are to be announced again */
    unsigned refusals_version;
};

void home_assistant_init(struct home_assistant *assistant, struct gateway *gateway,
                         const struct mqtt_config *config, struct publisher *publisher);
void home_assistant_destroy(struct home_assistant *assistant);
/* Queues the discovery messages of every panel, if discovery is enabled. */
void home_assistant_announce(struct home_assistant *assistant);
/* Only while connected. Announces them again if that is needed. */
void home_assistant_serve(struct home_assistant *assistant);
/* Takes any message that is not for a panel, and ignores those that are not Home Assistant's. */
void home_assistant_message(struct home_assistant *assistant, const struct arrival *arrival);
