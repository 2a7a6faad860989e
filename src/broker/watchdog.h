/* Notices a broker that leaves a packet unanswered. Some discard what they deny or what comes too
 * fast, and the library cannot take a message back, so only a new connection helps. To tell that
 * from a slow network, the broker is asked something else, which queues up behind the packet.
 * Only the connection's thread. */
#pragma once

#include "base/clock.h"
#include "broker/library.h"

/* Unsubscribing from it changes nothing, and gets an answer. */
#define UNUSED_FILTER "hmtgw/no-such-subscription"

/* Zero it to start. It lasts across connections. */
struct watchdog {
    unsigned timeouts;  /* in a row; each doubles the patience, in case the broker is only slow */
    micros waits_since; /* of the packet that the question is about */
    int probe_mid;      /* its message id, or 0 */
    micros answered_at; /* or 0 */
};

/* `waits_since` is when the oldest unanswered packet was sent, or NEVER. Returns whether the broker
 * has ignored it. Call it at least once a second. */
bool watchdog_check(struct watchdog *watchdog, struct mosquitto *client, micros waits_since);
/* Takes each UNSUBACK. */
void watchdog_note_answer(struct watchdog *watchdog, int mid);
/* A connection has ended. `cause_is_known` if something will be done differently on the next. */
void watchdog_note_end(struct watchdog *watchdog, bool ignored, bool cause_is_known);
