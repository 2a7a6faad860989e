/* How many of the writer's frames may wait for their acks, on a panel that parses as it receives.
 *
 * Unless a number is configured, the window opens with each ack until the line is full. It closes
 * again when acks come later than that of a lone frame, since frames then queue inside the panel,
 * and it stays narrower after a loss. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/transmitter.h"

enum { TRANSACTION_LIMIT = 256 };

struct window;

struct window *window_new(const struct engine_context *context,
                          const struct transmitter *transmitter);
void window_free(struct window *window);

/* The transmitter has just been given a frame of the round. */
void window_note_frame(struct window *window);
/* So many of the round's frames are still without an ack. */
void window_note_acks(struct window *window, unsigned awaited);
/* Whether frames go one at a time for now, after a fault. */
bool window_sends_singly(const struct window *window);
/* Whether the round is open for another frame. */
bool window_has_room(const struct window *window);
/* Whether the panel has room for one with so many bytes of data. */
bool window_fits(const struct window *window, size_t data_size);
/* The most data that a frame should carry, so that enough of them fit to fill the line. */
size_t window_best_size(const struct window *window);
/* `lost` says that a panel that was there has missed a frame. */
void window_end_transaction(struct window *window, bool failed, bool lost);
/* How long the line idles for each frame, where an ack takes `turnaround`. */
micros window_idle_time(const struct window *window, micros turnaround);
