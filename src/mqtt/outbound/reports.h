/* Publishes each panel's `report`: one JSON message with all of its named values, after a change
 * and at most once in `every_ms`. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "mqtt/core/publisher.h"

/* The owner sets the first three members, which are borrowed, and zeroes the rest. */
struct reports {
    struct gateway *gateway;
    const char *prefix;
    struct publisher *publisher;
    struct panel_report *all;
    size_t count;
    size_t turn;         /* the report that is looked at first */
    unsigned generation; /* of the panel handles; 0 has them listed anew */
};

void reports_destroy(struct reports *reports);
/* Call it on each new connection. Every report is then sent again. */
void reports_start(struct reports *reports);
/* Sends what is due, as far as there is room. Returns when there will be more. */
micros reports_send(struct reports *reports);
