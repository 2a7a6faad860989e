/* Turns the notifications in the MQTT inbox into results and errors. Only the MQTT thread. */
#pragma once

#include "mqtt/core/publisher.h"

/* The owner sets the first three members, which are borrowed, and zeroes the rest. */
struct replies {
    struct inbox *inbox;
    const char *prefix;
    struct publisher *publisher;
    struct throttle errors;
};

/* Sends what there is room for. Returns whether any are left. */
bool replies_send(struct replies *replies);
