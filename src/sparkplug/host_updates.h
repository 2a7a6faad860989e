/* Decides what is sent to the host next. It works in rounds, at most one every 50 ms: first the
 * deaths, then the births, and then each device's events and changed values. The node owns it. Only
 * the Sparkplug thread, with the gateway's lock held. */
#pragma once

#include "sparkplug/playback.h"

enum round_phase { ROUND_IDLE, ROUND_DUE, ROUND_RUNNING };

/* The owner sets the first three members, and zeroes the rest. */
struct host_updates {
    struct devices *devices;
    struct node_publisher *publisher;
    struct playback *playback;
    uint8_t birth_number;
    bool has_pending_birth; /* the node's own birth is due */
    micros values_deadline; /* that birth waits for the devices' values until then */
    enum round_phase phase;
    micros round_started_at;
    size_t turn;                /* the device that the round has got to */
    unsigned too_large_version; /* changes with the list of devices that are too large */
};

/* Starts afresh, with the births. */
void host_updates_start(struct host_updates *updates, uint8_t birth_number);
void host_updates_ask_rebirth(struct host_updates *updates);
/* Asks for a round, because something may have changed. */
void host_updates_expect(struct host_updates *updates);
/* Returns when there will be more to send. */
micros host_updates_send(struct host_updates *updates);
/* Whether a device that is born has events that have not been sent. */
bool host_updates_have_events(const struct host_updates *updates);
