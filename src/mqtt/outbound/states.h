/* Publishes the panels' values on their state topics, retained. Changes gather for a while, and are
 * then sent in a round that visits each panel. A round is cut into short turns, so that an event
 * never waits long behind it. Only the MQTT thread. */
#pragma once

#include "mqtt/core/mqtt_config.h"
#include "mqtt/core/publisher.h"

enum states_phase {
    STATES_IDLE,      /* nothing has changed since the last round */
    STATES_GATHERING, /* something has, and the next round starts when its time has come */
    STATES_SENDING,   /* a round is under way */
};

/* The owner sets the first three members, which are borrowed, and zeroes the rest. */
struct states {
    struct slot *slot;
    const struct mqtt_config *config;
    struct publisher *publisher;
    enum states_phase phase;
    micros round_started_at;
    size_t sent_in_round;
    size_t unsent;            /* of the values that states_start() has made due */
    size_t handle;            /* the index of the panel whose turn it is */
    unsigned full_turns;      /* how many turns have ended with their budget used up */
    struct publication *last; /* the last state of this round, if the rate was high; else NULL */
    json_t *left_out;         /* the address topics of named variables as keys, or NULL */
    unsigned generation;      /* of the gateway, when `left_out` was made */
};

void states_destroy(struct states *states);
/* Makes every value due again. Call it on each new connection. */
void states_start(struct states *states);
/* Whether no change is known, so that the thread should wait for the inbox's `state` wakeup. */
bool states_are_idle(const struct states *states);
/* Asks for a new round. Call it when that wakeup has been signalled. */
void states_changed(struct states *states);
/* With the gateway's lock held. Takes one turn if it is due and there is room, and returns
 * when to call again. */
micros states_send(struct states *states);
