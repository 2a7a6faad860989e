/* Talks to the panel one exchange at a time, in a way that is safe on every firmware.
 *
 * A write leaves only when the panel has answered a read and has nothing left to execute. Nothing
 * follows it until the panel has had the time to execute it, or to drop it if it came in part. */
#pragma once

#include "selftest/core/bench.h"

/* Long enough for a panel to drop a frame that has lost its end. */
#define EXCHANGE_REST MILLISECONDS(1100)

micros exchange_wire_time(const struct bench *bench, size_t bytes);
/* Listens for so long. */
void exchange_pause(struct bench *bench, micros duration);
/* Listens until nothing has come for so long, but no more than a few times that. */
void exchange_await_silence(struct bench *bench, micros duration);

/* Asks once. If it is answered, the reply is in bench->heard until the next exchange. */
bool exchange_try(struct bench *bench, const struct step *question);
bool exchange_try_heartbeat(struct bench *bench);
/* Asks up to `tries` times. False means silence or a stop, and comes with the bench's error. */
bool exchange_ask_often(struct bench *bench, const struct step *question, unsigned tries);
bool exchange_ask(struct bench *bench, const struct step *question);
bool exchange_heartbeat(struct bench *bench);
/* Sends so many heartbeats, `gap` apart, and returns how many were answered. */
unsigned exchange_burst(struct bench *bench, unsigned count, micros gap);

/* Sends a write once. True does not mean that it has arrived; bench->heard has its ack, if any. */
bool exchange_write(struct bench *bench, const struct buffer *body);
/* The same for a frame that is complete already. */
bool exchange_write_frame(struct bench *bench, const struct buffer *frame);
/* The same with a heartbeat right behind it, for a panel that has taken reads without a gap. */
bool exchange_timed_write(struct bench *bench, const struct buffer *body);
/* Runs a plan's steps, and appends the replies that they collect. `refused` is set, and the rest is
 * left out, if the panel answers but a step's judge is never content. */
bool exchange_plan(struct bench *bench, const struct plan *plan, struct buffer *replies,
                   bool *refused);
