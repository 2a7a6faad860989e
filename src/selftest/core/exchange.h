/* Talks to the panel one exchange at a time, in a way that is safe on every firmware.
 *
 * A write leaves only when the panel has answered a read and has nothing left to execute. Nothing
 * follows it until the panel has had the time to execute it, or to drop it if it came in part. */
#pragma once

#include "selftest/core/bench.h"

/* Long enough for a panel to drop a frame that has lost its end. */
#define EXCHANGE_REST MILLISECONDS(1100)

micros exchange_wire_time(const struct bench *bench, size_t bytes);
/* Waits for `duration`, and takes in what arrives. */
void exchange_pause(struct bench *bench, micros duration);
/* Waits until nothing has come for `duration`, but at most six times that long. */
void exchange_await_silence(struct bench *bench, micros duration);

/* Asks once. If the panel answers, the reply is in bench->result until the next exchange. */
bool exchange_try(struct bench *bench, const struct step *question);
bool exchange_try_heartbeat(struct bench *bench);
/* Asks up to `tries` times. False means silence or a stop, and comes with the bench's error. */
bool exchange_ask_often(struct bench *bench, const struct step *question, unsigned tries);
bool exchange_ask(struct bench *bench, const struct step *question);
bool exchange_heartbeat(struct bench *bench);
/* Sends a burst of `count` heartbeats, `gap` apart, and returns how many were answered. */
unsigned exchange_burst(struct bench *bench, unsigned count, micros gap);

/* Sends a write once. True does not mean that it has arrived; bench->result has its ack, if any. */
bool exchange_write(struct bench *bench, const struct buffer *body);
/* Like exchange_write(), for a body that is already framed. */
bool exchange_write_frame(struct bench *bench, const struct buffer *frame);
/* Like exchange_write(), with a heartbeat right behind the write. Use it only on a panel that has
 * taken reads without a gap. */
bool exchange_timed_write(struct bench *bench, const struct buffer *body);
/* Runs a plan's steps, and appends the replies that they collect. If the panel answers but a step's
 * check never accepts the reply, `refused` is set and the remaining steps are skipped. */
bool exchange_plan(struct bench *bench, const struct plan *plan, struct buffer *replies,
                   bool *refused);
