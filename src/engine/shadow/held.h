/* The writes to one cell that must not reach the panel before a waiting command has run. A command
 * that saves variables, for example, must not see a value that was written after it. The list has
 * the oldest write first, and writes that wait for the same command merge. The cell owns its list,
 * and NULL is the empty list. */
#pragma once

#include "base/clock.h"

#include <stddef.h>

/* A client's write to one cell. */
struct cell_write {
    const uint8_t *bytes;
    uint64_t bits;
    bool joined;     /* the next cell is part of the same value */
    bool by_address; /* the client gave an address, and not a variable's name */
    micros stamp;
};

struct held;

void held_free(struct held *list);
/* `command` is the stamp of the command that the write waits for. */
void held_add(struct held **list, const struct cell_write *write, size_t size, micros command);
/* The oldest write if it waits for this command or an earlier one; else NULL. The pointer is valid
 * until held_drop(). */
const struct cell_write *held_first(const struct held *list, micros command);
void held_drop(struct held **list);
/* Takes these bits out of every write, because something newer has replaced them. */
void held_cancel(struct held **list, uint64_t bits, size_t size);
/* Lays the writes over `bytes`, and returns the bits that they give. */
uint64_t held_overlay(const struct held *list, uint8_t *bytes, size_t size);
