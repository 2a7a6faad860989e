/* The shadow's storage: cells by address, each with room for its state, and numbered sets of cells
 * that can be walked in the order of their addresses. Cells never move, and their number is bounded
 * by the panel's address space. The shadow owns the table, and nothing outside this folder uses
 * it. */
#pragma once

#include "engine/shadow/cell.h"

enum { CELL_SET_LIMIT = 15 };

struct cell_table;

/* Each cell gets `state_size` zeroed bytes, and room for `copies` of its content. */
struct cell_table *cell_table_new(const struct family *family, size_t state_size, size_t copies);
void cell_table_free(struct cell_table *table);
/* NULL if the block for this address has not been allocated. */
struct cell *cell_table_find(const struct cell_table *table, uint32_t address);
/* Allocates the cell's block if need be. The address must be in an area. */
struct cell *cell_table_get(struct cell_table *table, uint32_t address);
/* The first member of the set in the span, or NULL. */
struct cell *cell_table_first(const struct cell_table *table, unsigned set, struct span span);
size_t cell_table_count(const struct cell_table *table, unsigned set);

/* The cell's `state_size` bytes, and one of the copies of its content. */
void *cell_storage(const struct cell *cell);
uint8_t *cell_copy(const struct cell *cell, size_t index);
/* `sets` has a bit for each set that the cell is in from now on. */
void cell_join_sets(struct cell *cell, unsigned sets);
bool cell_in_set(const struct cell *cell, unsigned set);
