/* Parts of a cell's content. A mask lies over the content as a big-endian number. A cell of more
 * than eight bytes is only ever taken whole. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ALL_BITS UINT64_MAX

/* ALL_BITS if the mask covers the content, else the mask without what lies outside it. */
uint64_t bits_within(uint64_t mask, size_t size);
/* The bits in which two contents differ. */
uint64_t bits_differing(const uint8_t *a, const uint8_t *b, size_t size);
void bits_copy(uint8_t *to, const uint8_t *from, uint64_t mask, size_t size);
/* All zeros or all ones, as memory is that nothing has been put into. */
bool bytes_are_blank(const uint8_t *bytes, size_t size);
