/* Notices a broker that leaves a packet unanswered. Some brokers silently discard what they deny or
 * what comes too fast. The library cannot take a message back, so only a new connection helps then.
 *
 * A slow network looks the same at first. To tell the two apart, the watchdog sends a probe, a
 * harmless UNSUBSCRIBE that queues up behind the packet. If the probe is answered and the packet
 * still is not, the broker has ignored the packet. Only the connection's thread. */
#pragma once

#include "base/clock.h"
#include "broker/library.h"

/* Unsubscribing from it changes nothing, and gets an answer. */
#define UNUSED_FILTER "hmtgw/no-such-subscription"

/* Zero it to start. It lasts across connections. */
struct watchdog {
    unsigned timeouts;  /* in a row; each doubles the timeout, in case the broker is only slow */
    micros waits_since; /* when the packet was sent that the probe is about */
    int probe_mid;      /* the probe's message id, or 0 */
    micros answered_at; /* when the probe was answered, or 0 */
};

/* `waits_since` is when the oldest unanswered packet was sent, or NEVER. Returns whether the broker
 * has ignored it. Call it at least once a second. */
bool watchdog_check(struct watchdog *watchdog, struct mosquitto *client, micros waits_since);
/* Takes each UNSUBACK. */
void watchdog_note_answer(struct watchdog *watchdog, int mid);
/* A connection has ended. `cause_is_known` if something will be done differently on the next. */
void watchdog_note_end(struct watchdog *watchdog, bool ignored, bool cause_is_known);
