/* The state of a cell: what its variables declare, the sets that it is in, and queries.
 * cell_state.h has the state diagrams. */
#include "engine/shadow/cell_internal.h"

#include <assert.h>

const size_t cell_state_size = sizeof(struct state);
const size_t cell_state_copies = COPY_COUNT;

static bool is_watched(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    if (state->polled || !cell_area(cell)->read_limit)
        return false;
    return is_from_panel(state) || (state->origin == ORIGIN_CLIENT && !state->steady);
}

static enum cell_set rank_of_write(const struct cell *cell)
{
    if (state_of(cell)->only_repeats && is_on_panel(cell))
        return CELLS_REPEAT;
    return state_of(cell)->shown ? CELLS_SHOWN_CHANGE : CELLS_CHANGE;
}

static unsigned member(enum cell_set set, bool is_member)
{
    return is_member ? 1U << set : 0;
}

void cell_update(struct cell *cell)
{
    struct state *state = state_of(cell);
    state->read_is_urgent &= state->reading > READING_SPARE;
    assert((state->queued == QUEUED_NONE) == (state->queued_bits == 0));
    assert(state->queued != QUEUED_NEEDS_BASE || state->queued_bits != ALL_BITS);
    assert(state->origin != ORIGIN_CLIENT || state->client_bits);
    assert(state->origin != ORIGIN_NONE || !state->client_bits);
    assert(!cell_area(cell)->live || (state->origin == ORIGIN_NONE && !is_being_written(state)));
    cell_join_sets(cell, member(CELLS_READY, state->queued == QUEUED_READY) |
                             member(rank_of_write(cell), state->queued == QUEUED_READY) |
                             member(CELLS_NEED_BASE, state->queued == QUEUED_NEEDS_BASE) |
                             member(CELLS_IN_FLIGHT, state->flight != FLIGHT_NONE) |
                             member(CELLS_HELD, state->held != NULL) |
                             member(CELLS_TO_READ, state->reading > READING_SPARE) |
                             member(CELLS_TO_READ_URGENTLY, state->read_is_urgent) |
                             member(CELLS_TO_READ_SPARE, state->reading == READING_SPARE) |
                             member(CELLS_KEPT, state->origin != ORIGIN_NONE) |
                             member(CELLS_WATCHED, is_watched(cell)) |
                             member(CELLS_IN_USE, state->in_use) | member(CELLS_NEWS, state->news) |
                             member(CELLS_UNSAVED, state->unsaved));
}

void cell_declare(struct cell *cell, const struct cell_traits *traits)
{
    struct state *state = state_of(cell);
    state->declared = true;
    state->polled |= traits->polled;
    state->has_target |= traits->has_target;
    state->joined = state->declared_joined |= traits->joined;
    state->has_fields |= traits->field_bits != 0;
    if (__builtin_popcountll(traits->field_bits) > 1)
        state->byte_fields |= (uint16_t)traits->field_bits;
    state->momentary_bits = within(cell, state->momentary_bits | traits->momentary_bits);
    state->restored_bits |= traits->restored_bits & ~traits->momentary_bits;
    state->transient_bits = within(cell, state->transient_bits | traits->transient_bits);
    if (state->momentary_bits == ALL_BITS)
        state->transient_bits = ALL_BITS;
    cell_use(cell);
}

void cell_keep_secret(struct cell *cell)
{
    state_of(cell)->secret = true;
}

void cell_use(struct cell *cell)
{
    state_of(cell)->in_use = true;
    cell_update(cell);
}

void cell_set_type(struct cell *cell, enum value_type type)
{
    state_of(cell)->type = (uint8_t)(type + 1);
}

void cell_set_shown(struct cell *cell, bool shown)
{
    state_of(cell)->shown = shown;
    cell_update(cell);
}

void cell_dispose(struct cell *cell)
{
    held_free(state_of(cell)->held);
}

bool cell_is_in(const struct cell *cell, enum cell_set set)
{
    return cell_in_set(cell, set);
}

bool cell_type(const struct cell *cell, enum value_type *type)
{
    if (state_of(cell)->type)
        *type = state_of(cell)->type - 1U;
    return state_of(cell)->type;
}

bool cell_is_joined(const struct cell *cell)
{
    return state_of(cell)->joined;
}

bool cell_has_fields(const struct cell *cell)
{
    return state_of(cell)->has_fields;
}

struct span cell_value_span(const struct cell *cell)
{
    const struct cell *last = cell;
    while (next_of_value(last))
        last = next_of_value(last);
    return (struct span){cell_address(first_of_value(cell)), cell_end(last)};
}

uint64_t cell_momentary_bits(const struct cell *cell)
{
    return state_of(cell)->momentary_bits;
}

const uint8_t *cell_known(const struct cell *cell)
{
    return state_of(cell)->known ? cell_copy(cell, COPY_KNOWN) : NULL;
}

bool cell_newest(const struct cell *cell, uint8_t *bytes)
{
    const struct state *state = state_of(cell);
    memcpy(bytes, value_of(cell), cell_size(cell));
    held_overlay(state->held, bytes, cell_size(cell));
    bool only_remembered = state->origin != ORIGIN_NONE && state->reading <= READING_SPARE;
    return state->known || state->held || is_being_written(state) || only_remembered;
}

micros cell_queued_since(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    return state->queued != QUEUED_NONE ? state->queued_since : NEVER;
}

micros cell_pending_since(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    const struct cell_write *held = held_first(state->held, NEVER);
    micros since = MIN(cell_queued_since(cell), held ? held->stamp : NEVER);
    return state->flight != FLIGHT_NONE ? MIN(since, state->sent_since) : since;
}

uint64_t cell_pending_bits(const struct cell *cell)
{
    return state_of(cell)->held ? ALL_BITS : pending_bits(state_of(cell));
}

void cell_note_newer(struct cell *cell, uint64_t bits)
{
    state_of(cell)->newer_bits = within(cell, state_of(cell)->newer_bits | bits);
}

bool cell_is_wholly_newer(const struct cell *cell)
{
    return state_of(cell)->newer_bits == ALL_BITS;
}
