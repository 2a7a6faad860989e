/* How many of the writer's frames may wait for their acks, on a panel that parses as it receives.
 *
 * Unless a number is configured, the window grows with each ack until the line is full. It shrinks
 * when an ack takes longer than that of a single frame, since frames are then queueing inside the
 * panel. After a loss it stays smaller for a while.
 *
 * Owned by the writer, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"
#include "engine/line/transmitter.h"

enum { TRANSACTION_LIMIT = 256 };

struct window;

struct window *window_new(const struct engine_context *context,
                          const struct transmitter *transmitter);
void window_free(struct window *window);

/* The transmitter has just been given a frame of the transaction. */
void window_note_frame(struct window *window);
/* `awaited` is how many of the transaction's frames are still without an ack. */
void window_note_acks(struct window *window, unsigned awaited);
/* Whether frames go one at a time for now, after a fault. */
bool window_sends_singly(const struct window *window);
/* Whether the transaction may take another frame. */
bool window_has_room(const struct window *window);
/* Whether the panel has room for a frame with so many bytes of data. */
bool window_fits(const struct window *window, size_t data_size);
/* The most data that a frame should carry, so that enough of them fit to fill the line. */
size_t window_best_size(const struct window *window);
/* `lost` means that the panel has missed a frame although it was there. */
void window_end_transaction(struct window *window, bool failed, bool lost);
/* How long the line idles for each frame, where an ack takes `turnaround`. */
micros window_idle_time(const struct window *window, micros turnaround);
