/* The receiving half of the line. It says what each incoming piece is: an echo, a reply, a late
 * reply, an ack, a report or noise. */
#pragma once

#include "engine/line/line.h"

struct receiver;

struct receiver *receiver_new(const struct engine_context *context, struct line *line,
                              const struct transmitter *transmitter, struct echoes *echoes);
void receiver_free(struct receiver *receiver);
void receiver_add(struct receiver *receiver, const uint8_t *bytes, const bool *damaged,
                  size_t size);
/* What the bytes and the time so far have brought. Call it until it says false. */
bool receiver_next_event(struct receiver *receiver, struct line_event *event);
/* On two wires, false while the panel is sending, and until its driver has let go of them. */
bool receiver_lets_send(struct receiver *receiver);
/* The link has closed. */
void receiver_clear(struct receiver *receiver);
/* The last bytes received since an answer, to explain a silence. */
const struct buffer *receiver_recent(const struct receiver *receiver);
/* Whether the link has ever brought back what was sent. */
bool receiver_heard_echo(const struct receiver *receiver);
