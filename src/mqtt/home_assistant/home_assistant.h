/* Keeps Home Assistant's view in step with the configuration. What was announced earlier is
 * learned from the broker's retained messages, so the gateway only has to remember where it has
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
    const char *discovery_prefix; /* NULL if discovery is off */
    json_t *used_prefixes; /* below which the broker may hold devices that have to be removed */
    json_t *announced;     /* each discovery message, by its topic */
    json_t *first_topics;  /* for the topic of each further message of a device, its first */
    json_t *earlier;       /* by topic, the broker's old messages that wait for the announcement */
    json_t *held_back;     /* as keys, the first topics of devices whose other messages wait */
    bool uses_small_messages; /* the broker has refused a large message */
    bool is_due;              /* the panels are to be announced again */
    unsigned refusals_version;
};

void home_assistant_init(struct home_assistant *assistant, struct gateway *gateway,
                         const struct mqtt_config *config, struct publisher *publisher);
void home_assistant_destroy(struct home_assistant *assistant);
/* Adds the filters that it needs, in the form of filters_wanted(). */
void home_assistant_add_filters(const struct home_assistant *assistant, json_t *filters);
/* Whether the topic lies below a discovery prefix that is or was in use. */
bool home_assistant_owns(const struct home_assistant *assistant, const char *topic);
/* Describes the panels anew, after a connect or a reload. home_assistant_serve() announces them. */
void home_assistant_refresh(struct home_assistant *assistant);
/* Only while connected. Announces the panels if that is due. It waits for `has_heard_retained`,
 * because a new announcement replaces the old one that tells what has to be removed. */
void home_assistant_serve(struct home_assistant *assistant, bool has_heard_retained);
/* Takes any message that is not for a panel, and ignores those that are not Home Assistant's. */
void home_assistant_message(struct home_assistant *assistant, const struct arrival *arrival);
