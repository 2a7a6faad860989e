/* Routes each message by its topic, and turns those on a panel's own topics into requests. The
 * session owns it. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "mqtt/home_assistant/home_assistant.h"
#include "mqtt/inbound/commands.h"
#include "mqtt/inbound/sources.h"

/* All of it is borrowed. */
struct inbound {
    struct gateway *gateway;
    const char *prefix;
    struct batch *batch;
    struct commands *commands;
    const struct sources *sources;
    struct home_assistant *home_assistant;
    struct publisher *publisher;
};

enum routing {
    ROUTING_TAKEN,
    ROUTING_ECHO,  /* the gateway has published it */
    ROUTING_STRAY, /* no filter of this configuration brings it */
};

enum routing inbound_message(const struct inbound *inbound, const struct arrival *arrival);
