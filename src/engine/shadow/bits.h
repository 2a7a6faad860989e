/* Masks that select a part of a cell's content. A mask lies over the content as a big-endian
 * number: in the cell {0x12, 0x34}, the mask 0x00FF selects 0x34. A cell of more than eight bytes
 * is only ever taken whole. These functions have no state. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ALL_BITS UINT64_MAX

/* Cuts the mask to `size` bytes. A mask that covers them all becomes ALL_BITS, so that callers can
 * test for a whole cell without knowing its size. */
uint64_t bits_within(uint64_t mask, size_t size);
/* The bits in which two contents differ. */
uint64_t bits_differing(const uint8_t *a, const uint8_t *b, size_t size);
void bits_copy(uint8_t *to, const uint8_t *from, uint64_t mask, size_t size);
/* Whether the bytes are all 0x00 or all 0xFF, like memory that has never been written. */
bool bytes_are_blank(const uint8_t *bytes, size_t size);
