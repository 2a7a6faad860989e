#include "engine/sync/write_order.h"

enum { RANK_COUNT = 3 };

/* A lower rank with waiting writes is skipped for at most `skip_limit` frames, so none starves. */
static const struct {
    enum cell_set set;
    unsigned skip_limit;
} ranks[RANK_COUNT] = {{CELLS_SHOWN_CHANGE, 0}, {CELLS_CHANGE, 3}, {CELLS_REPEAT, 7}};

struct turn {
    uint32_t cursor;
    /* Frames of other ranks that were sent while this one waited. */
    unsigned skipped;
    size_t pass_cells, last_pass_cells; /* sent since the cursor last wrapped, and before that */
};

struct write_order {
    struct shadow *shadow;
    struct turn turns[RANK_COUNT];
    size_t chosen;
    bool is_strict;
    /* If the last frame ended inside a value that is longer than a frame, the address where that
     * value goes on. Otherwise 0. */
    uint32_t unfinished;
};

struct write_order *write_order_new(struct shadow *shadow)
{
    struct write_order *order = xalloc(sizeof *order);
    order->shadow = shadow;
    return order;
}

void write_order_free(struct write_order *order)
{
    free(order);
}

void write_order_set_strict(struct write_order *order, bool is_strict)
{
    order->is_strict = is_strict;
}

static bool is_ready(const struct cell *cell)
{
    return cell && cell_is_in(cell, CELLS_READY);
}

static const struct cell *start_of_value(const struct cell *cell)
{
    while (is_ready(cell_before(cell)) && cell_is_joined(cell_before(cell)))
        cell = cell_before(cell);
    return cell;
}

static const struct cell *next_of_rank(struct write_order *order, size_t rank, micros limit)
{
    uint32_t cursor = order->turns[rank].cursor;
    const struct span laps[] = {{cursor, UINT32_MAX}, {0, cursor}};
    for (size_t lap = 0; lap < COUNT_OF(laps); lap++) {
        shadow_foreach (cell, order->shadow, ranks[rank].set, laps[lap]) {
            if (cell_queued_since(cell) <= limit) {
                order->chosen = rank;
                return start_of_value(cell);
            }
        }
    }
    return NULL;
}

const struct cell *write_order_choose(struct write_order *order, micros limit)
{
    const struct cell *cell =
        order->unfinished ? shadow_find(order->shadow, order->unfinished) : NULL;
    if (is_ready(cell) && cell_queued_since(cell) <= limit)
        return cell;
    cell = NULL;
    for (size_t rank = 1; !cell && !order->is_strict && rank < RANK_COUNT; rank++)
        if (order->turns[rank].skipped >= ranks[rank].skip_limit)
            cell = next_of_rank(order, rank, limit);
    for (size_t rank = 0; !cell && rank < RANK_COUNT; rank++)
        cell = next_of_rank(order, rank, limit);
    return cell;
}

void write_order_note_frame(struct write_order *order, struct span span, size_t cells)
{
    struct turn *turn = &order->turns[order->chosen];
    if (span.first < turn->cursor) {
        turn->last_pass_cells = turn->pass_cells;
        turn->pass_cells = 0;
    }
    turn->pass_cells += cells;
    turn->cursor = span.end;
    order->unfinished = cell_is_joined(shadow_find(order->shadow, span.end - 1)) ? span.end : 0;
    for (size_t rank = 0; rank < RANK_COUNT; rank++) {
        bool waits = rank != order->chosen && shadow_count(order->shadow, ranks[rank].set);
        order->turns[rank].skipped = waits ? order->turns[rank].skipped + 1 : 0;
    }
}

size_t write_order_pass_size(const struct write_order *order)
{
    return order->turns[order->chosen].last_pass_cells;
}
