/* Tells the host what there is to tell, in rounds: deaths, births, and then each device's events
 * and changed values. Only the Sparkplug thread, with the gateway's lock held. */
#pragma once

#include "sparkplug/playback.h"

enum round_phase { ROUND_IDLE, ROUND_DUE, ROUND_RUNNING };

/* Whoever makes it sets the first three members, and zeroes the rest. */
struct rounds {
    struct devices *devices;
    struct node_publisher *publisher;
    struct playback *playback;
    uint8_t birth_number;
    bool has_pending_birth; /* the node's */
    micros values_deadline; /* that waits for the devices' values until then */
    enum round_phase phase;
    micros round_started_at;
    size_t turn;                /* the device that the round has got to */
    unsigned too_large_version; /* changes with the list of devices that are too large */
};

/* Starts afresh, with the births. */
void rounds_start(struct rounds *rounds, uint8_t birth_number);
void rounds_ask_rebirth(struct rounds *rounds);
/* Something may have changed. */
void rounds_expect(struct rounds *rounds);
/* Returns when there will be more to send. */
micros rounds_send(struct rounds *rounds);
/* Whether a device that lives has events that have not been sent. */
bool rounds_have_events(const struct rounds *rounds);
