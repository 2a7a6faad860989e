/* Finds the packet that makes a broker end the connection, as some do instead of refusing it. After
 * two short connections in a row, packets are sent one at a time. If the same packet is unanswered
 * at the end of two connections, its topic counts as refused. The session owns the diagnosis. Only
 * the MQTT thread. */
#pragma once

#include "mqtt/core/refusals.h"

struct suspect {
    enum action action;
    char *topic; /* NULL: none */
    micros since;
};

/* The owner sets `refusals`, which is borrowed, and zeroes the rest. */
struct disconnect_diagnosis {
    struct refusals *refusals;
    micros connected_at;
    micros short_until;         /* a connection that ends before then counts as short */
    unsigned short_connections; /* in a row */
    struct suspect isolated;    /* sent alone; nothing may follow until it is answered */
    struct suspect refused;     /* the packet that the latest answer refused, if any */
    struct suspect previous;    /* the suspect at the end of the previous connection */
};

void disconnect_diagnosis_destroy(struct disconnect_diagnosis *diagnosis);
/* Call it on each new connection. */
void disconnect_diagnosis_start(struct disconnect_diagnosis *diagnosis);
/* Call it when a state is sent for the first time on this connection. The broker has not yet shown
 * that it takes every topic, so the connection still counts as short. */
void disconnect_diagnosis_note_first_state(struct disconnect_diagnosis *diagnosis);
/* Whether every packet must go alone, and ask for an answer. */
bool disconnect_diagnosis_is_searching(const struct disconnect_diagnosis *diagnosis);
/* Whether a packet has gone alone and is not answered yet. */
bool disconnect_diagnosis_is_waiting(const struct disconnect_diagnosis *diagnosis);
/* A packet is being sent, with this permit. */
void disconnect_diagnosis_note_sent(struct disconnect_diagnosis *diagnosis, enum action action,
                                    const char *topic, enum permit permit);
/* `refusal` is the broker's reason, or NULL if it has accepted the packet. Either goes on to the
 * refusals. Returns whether the topic had been refused before. */
bool disconnect_diagnosis_note_answer(struct disconnect_diagnosis *diagnosis, enum action action,
                                      const char *topic, const char *refusal);
/* The connection has ended. `ignored` if the broker was alive and left a packet unanswered.
 * Returns whether the cause has been found. */
bool disconnect_diagnosis_note_end(struct disconnect_diagnosis *diagnosis, bool ignored);
