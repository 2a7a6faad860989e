#include "engine/shadow/cell_table.h"

#include "base/search.h"

/* A block notes the members of each set in one uint32_t. */
enum { BLOCK_CELLS = 32 };

struct cell {
    struct block *block;
    uint32_t index;
    unsigned sets;
};

struct block {
    struct cell_table *table;
    const struct area *area;
    struct span span;
    uint32_t members[CELL_SET_LIMIT]; /* for each set, a bit for each cell */
    struct cell cells[BLOCK_CELLS];
    uint8_t *states, *copies;
};

struct cell_table {
    const struct family *family;
    size_t state_size, copies;
    struct block **blocks; /* by address */
    size_t block_count;
    size_t counts[CELL_SET_LIMIT];
};

struct cell_table *cell_table_new(const struct family *family, size_t state_size, size_t copies)
{
    struct cell_table *table = xalloc(sizeof *table);
    *table = (struct cell_table){.family = family, .state_size = state_size, .copies = copies};
    return table;
}

void cell_table_free(struct cell_table *table)
{
    for (size_t i = 0; i < table->block_count; i++) {
        free(table->blocks[i]->states);
        free(table->blocks[i]->copies);
        free(table->blocks[i]);
    }
    free(table->blocks);
    free(table);
}

static bool block_is_before(const void *list, size_t index, const void *key)
{
    const struct cell_table *table = list;
    return table->blocks[index]->span.end <= *(const uint32_t *)key;
}

/* The index of the first block that ends after `address`. */
static size_t block_index(const struct cell_table *table, uint32_t address)
{
    return lower_bound(table, table->block_count, &address, block_is_before);
}

static uint32_t index_in(const struct block *block, uint32_t address)
{
    return (address - block->span.first) / block->area->stride;
}

struct cell *cell_table_find(const struct cell_table *table, uint32_t address)
{
    size_t index = block_index(table, address);
    if (index == table->block_count || table->blocks[index]->span.first > address)
        return NULL;
    struct block *block = table->blocks[index];
    return &block->cells[index_in(block, address)];
}

static struct block *new_block(struct cell_table *table, uint32_t address)
{
    const struct area *area = area_at(table->family, address);
    uint32_t length = BLOCK_CELLS * area->stride;
    uint32_t first = address - (address - area->first) % length;
    struct block *block = xalloc(sizeof *block);
    *block = (struct block){.table = table,
                            .area = area,
                            .span = {first, MIN(first + length, area->last + 1)},
                            .states = xalloc(BLOCK_CELLS * table->state_size),
                            .copies = xalloc(BLOCK_CELLS * table->copies * area->cell_size)};
    for (uint32_t i = 0; i < BLOCK_CELLS; i++)
        block->cells[i] = (struct cell){.block = block, .index = i};
    return block;
}

struct cell *cell_table_get(struct cell_table *table, uint32_t address)
{
    struct cell *cell = cell_table_find(table, address);
    if (cell)
        return cell;
    struct block *block = new_block(table, address);
    size_t index = block_index(table, address);
    table->blocks = xgrow(table->blocks, table->block_count, sizeof(struct block *));
    memmove(table->blocks + index + 1, table->blocks + index,
            (table->block_count - index) * sizeof(struct block *));
    table->blocks[index] = block;
    table->block_count++;
    return &block->cells[index_in(block, address)];
}

struct cell *cell_table_first(const struct cell_table *table, unsigned set, struct span span)
{
    if (!table->counts[set])
        return NULL;
    for (size_t i = block_index(table, span.first);
         i < table->block_count && table->blocks[i]->span.first < span.end; i++) {
        struct block *block = table->blocks[i];
        uint32_t members = block->members[set];
        if (span.first > block->span.first)
            members &= UINT32_MAX << index_in(block, span.first);
        if (members) {
            struct cell *cell = &block->cells[__builtin_ctz(members)];
            return cell_address(cell) < span.end ? cell : NULL;
        }
    }
    return NULL;
}

size_t cell_table_count(const struct cell_table *table, unsigned set)
{
    return table->counts[set];
}

void *cell_storage(const struct cell *cell)
{
    return cell->block->states + cell->index * cell->block->table->state_size;
}

uint8_t *cell_copy(const struct cell *cell, size_t index)
{
    const struct block *block = cell->block;
    return block->copies + (cell->index * block->table->copies + index) * cell_size(cell);
}

void cell_join_sets(struct cell *cell, unsigned sets)
{
    struct block *block = cell->block;
    for (unsigned changed = sets ^ cell->sets; changed; changed &= changed - 1) {
        unsigned set = (unsigned)__builtin_ctz(changed);
        block->members[set] ^= UINT32_C(1) << cell->index;
        if (cell_in_set(cell, set))
            block->table->counts[set]--;
        else
            block->table->counts[set]++;
    }
    cell->sets = sets;
}

bool cell_in_set(const struct cell *cell, unsigned set)
{
    return cell->sets & 1U << set;
}

const struct area *cell_area(const struct cell *cell)
{
    return cell->block->area;
}

uint32_t cell_address(const struct cell *cell)
{
    return cell->block->span.first + cell->index * cell_area(cell)->stride;
}

uint32_t cell_end(const struct cell *cell)
{
    return cell_address(cell) + cell_area(cell)->stride;
}

size_t cell_size(const struct cell *cell)
{
    return cell_area(cell)->cell_size;
}

struct cell *cell_after(const struct cell *cell)
{
    if (cell_end(cell) > cell_area(cell)->last)
        return NULL;
    if (cell->index + 1 < BLOCK_CELLS)
        return &cell->block->cells[cell->index + 1];
    return cell_table_find(cell->block->table, cell_end(cell));
}

struct cell *cell_before(const struct cell *cell)
{
    if (cell_address(cell) == cell_area(cell)->first)
        return NULL;
    return cell_table_find(cell->block->table, cell_address(cell) - 1);
}

size_t cell_offset(const struct cell *cell, struct span span)
{
    return (cell_address(cell) - span.first) / cell_area(cell)->stride * cell_size(cell);
}

struct span cell_block(const struct cell *cell)
{
    return cell->block->span;
}
