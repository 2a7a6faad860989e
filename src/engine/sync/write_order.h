/* Chooses which waiting write goes next. There are three ranks: changes to the page that is shown,
 * then other changes, then writes that repeat what the panel already holds. Within a rank, a cursor
 * goes round the addresses, so a value that changes often cannot hold up the others.
 *
 * Owned by the writer, and used only on the panel's thread. */
#pragma once

#include "engine/shadow/shadow.h"

struct write_order;

struct write_order *write_order_new(struct shadow *shadow);
void write_order_free(struct write_order *order);
/* Usually a lower rank gets a frame now and then, so that it does not starve. Not while this is
 * set. */
void write_order_set_strict(struct write_order *order, bool is_strict);

/* The cell that the next frame starts with, or NULL. `limit` is a stamp: only writes that have
 * waited since then or longer may go. */
const struct cell *write_order_choose(struct write_order *order, micros limit);
/* A frame has carried the span, from the cell that was last chosen. */
void write_order_note_frame(struct write_order *order, struct span span, size_t cells);
/* How many cells were sent in the last full pass over the rank of the cell that was last chosen. */
size_t write_order_pass_size(const struct write_order *order);
