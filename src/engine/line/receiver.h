/* The receiving half of the line. It says what each incoming piece is: an echo, a reply, a late
 * reply, an ack, a report or noise.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/line/line.h"

struct receiver;

struct receiver *receiver_new(const struct engine_context *context, struct line *line,
                              const struct transmitter *transmitter, struct echoes *echoes);
void receiver_free(struct receiver *receiver);
void receiver_add(struct receiver *receiver, const uint8_t *bytes, const bool *damaged,
                  size_t size);
/* Gets the next event that the received bytes or a deadline have caused. Call it until it returns
 * false. */
bool receiver_next_event(struct receiver *receiver, struct line_event *event);
/* On a half-duplex line, this is false while the panel is sending, and until its driver has
 * released the wires. */
bool receiver_lets_send(struct receiver *receiver);
/* The link has closed. */
void receiver_clear(struct receiver *receiver);
/* The last bytes received since an answer, to explain a silence. */
const struct buffer *receiver_recent(const struct receiver *receiver);
/* Whether an echo has been received since the link was opened. */
bool receiver_heard_echo(const struct receiver *receiver);
