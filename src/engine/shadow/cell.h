/* A cell is the smallest piece of a panel's memory that can be written. These functions tell where
 * a cell lies, and cell_state.h tells what it holds. They are defined in cell_table.c. */
#pragma once

#include "protocol/core/place.h"

struct cell;

const struct area *cell_area(const struct cell *cell);
uint32_t cell_address(const struct cell *cell);
/* The address after it. */
uint32_t cell_end(const struct cell *cell);
size_t cell_size(const struct cell *cell);
/* The neighbouring cell, or NULL at the end of the area or if its block has not been allocated. */
struct cell *cell_after(const struct cell *cell);
struct cell *cell_before(const struct cell *cell);
/* Where its bytes start among those of the span. */
size_t cell_offset(const struct cell *cell, struct span span);
/* Cells are allocated and saved in blocks. Returns the addresses of this cell's block. */
struct span cell_block(const struct cell *cell);
