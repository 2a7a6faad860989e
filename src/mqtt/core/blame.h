/* Finds the packet over which a broker ends the connection, as some do instead of refusing it.
 * After two short connections in a row, packets go one at a time. One that is unanswered at the end
 * of two connections counts as refused. Only the MQTT thread. */
#pragma once

#include "mqtt/core/refusals.h"

struct suspect {
    enum action action;
    char *topic; /* NULL: none */
    micros since;
};

/* Whoever makes it sets `refusals`, which is borrowed, and zeroes the rest. */
struct blame {
    struct refusals *refusals;
    micros connected_at;
    micros young_until;         /* a connection that ends before counts as short */
    unsigned short_connections; /* in a row */
    struct suspect alone;       /* has been sent, and nothing else may be until it is answered */
    struct suspect refused;     /* by the latest answer */
    struct suspect accused;     /* was unanswered at the end of the connection before */
};

void blame_destroy(struct blame *blame);
/* On each new connection. */
void blame_start(struct blame *blame);
/* A state is being sent for the first time on this connection, which therefore has not yet shown
 * that the broker takes every topic. */
void blame_note_first_state(struct blame *blame);
/* Whether every packet must go alone, and ask for an answer. */
bool blame_is_searching(const struct blame *blame);
/* Whether a packet has gone alone and is not answered yet. */
bool blame_is_waiting(const struct blame *blame);
/* A packet is being sent, with this permit. */
void blame_note_sent(struct blame *blame, enum action action, const char *topic,
                     enum permit permit);
/* `refusal` is the broker's reason, or NULL if it has accepted the packet. Either goes on to the
 * refusals. Returns whether the topic had been refused before. */
bool blame_note_answer(struct blame *blame, enum action action, const char *topic,
                       const char *refusal);
/* The connection has ended. `ignored` if the broker was alive and left a packet unanswered.
 * Returns whether the cause has been found. */
bool blame_note_end(struct blame *blame, bool ignored);
