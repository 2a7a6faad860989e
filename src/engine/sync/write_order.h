/* Which waiting write goes next. What changes the page shown goes before other changes, and those
 * before writes that repeat what the panel holds. Within a rank, addresses take turns. */
#pragma once

#include "engine/shadow/shadow.h"

struct write_order;

struct write_order *write_order_new(struct shadow *shadow);
void write_order_free(struct write_order *order);

/* The cell that the next frame starts with, or NULL. `limit` is a stamp: only writes that have
 * waited since then or longer may go. */
const struct cell *write_order_choose(struct write_order *order, micros limit);
/* A frame has carried the span, from the cell that was last chosen. */
void write_order_note_frame(struct write_order *order, struct span span, size_t cells);
/* How many cells the chosen one's rank has sent when it last went round. */
size_t write_order_pass_size(const struct write_order *order);
