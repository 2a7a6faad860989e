/* Turns a cell into a `struct kept_cell` and back. persist/ decides when, and has the format. */
#include "engine/shadow/cell_internal.h"

struct cell_changes cell_changes(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    bool is_unchanged = !state->changed_bits && !state->save_is_urgent && !state->held;
    return (struct cell_changes){
        .bits = state->changed_bits,
        .is_urgent = state->save_is_urgent,
        .only_repeats = is_unchanged && state->only_repeats && state->client_bits,
    };
}

bool cell_is_restless(const struct cell *cell)
{
    return state_of(cell)->restless;
}

void cell_save_again(struct cell *cell, bool is_urgent)
{
    state_of(cell)->unsaved = true;
    state_of(cell)->save_is_urgent |= is_urgent;
    cell_update(cell);
}

void cell_plan_save(struct cell *cell, bool restless, bool can_wait)
{
    struct state *state = state_of(cell);
    state->unsaved |= restless != state->restless;
    state->restless = restless;
    state->save_can_wait = can_wait;
    cell_update(cell);
}

static uint64_t saved_bits(const struct state *state)
{
    return state->secret ? 0 : durable_bits(state);
}

uint64_t cell_unsavable_writes(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    uint8_t ignored[CELL_SIZE_LIMIT] = {0};
    uint64_t held_bits = held_overlay(state->held, ignored, cell_size(cell));
    return ((pending_bits(state) & state->client_bits) | held_bits) & ~saved_bits(state);
}

bool cell_needs_prompt_save(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    return state->unsaved && !state->save_can_wait && saved_bits(state);
}

bool cell_save(struct cell *cell, struct kept_cell *kept)
{
    struct state *state = state_of(cell);
    state->unsaved = state->save_is_urgent = state->save_can_wait = false;
    state->changed_bits = 0;
    cell_update(cell);
    if (!saved_bits(state) || (state->origin == ORIGIN_NONE && !state->held))
        return false;
    memcpy(kept->bytes, value_of(cell), cell_size(cell));
    uint64_t held_bits = held_overlay(state->held, kept->bytes, cell_size(cell));
    kept->client_bits = within(cell, (state->client_bits | held_bits) & saved_bits(state));
    bool from_panel = is_from_panel(state) && kept->client_bits != ALL_BITS;
    if (!from_panel && !kept->client_bits)
        return false;
    kept->origin = from_panel ? state->origin : ORIGIN_CLIENT;
    kept->steady = state->steady;
    kept->steady_bits = from_panel && !state->steady ? state->steady_bits : 0;
    kept->pending = state->held || is_being_written(state);
    uint64_t pending = pending_bits(state) & saved_bits(state);
    kept->pending_whole =
        from_panel && (state->flight == FLIGHT_CROSSED || pending & ~kept->client_bits);
    kept->joined = state->joined;
    kept->raw = state->raw;
    kept->stale = state->restless || state->stale;
    kept->first_content = state->first_content;
    return true;
}

void cell_load(struct cell *cell, const struct kept_cell *kept, micros stamp)
{
    struct state *state = state_of(cell);
    /* A value from the panel is always the whole cell. If a part of the cell has been forgotten,
     * only the bits that a client gave can be loaded. */
    bool is_forgotten = state->newer_bits && state->origin == ORIGIN_NONE;
    enum origin origin = is_forgotten ? ORIGIN_CLIENT : kept->origin;
    uint64_t offered = origin == ORIGIN_CLIENT ? kept->client_bits : ALL_BITS;
    uint64_t bits = within(cell, offered & durable_bits(state) & ~state->newer_bits);
    if (!bits)
        return;
    /* A client's bits that are not newer came from an old retained message. That message has
     * overwritten the saved value on the panel, so the saved value has to be written again. */
    uint64_t pending = state->client_bits;
    if (kept->pending)
        pending |= kept->pending_whole ? ALL_BITS : kept->client_bits;
    bits_copy(value_of(cell), kept->bytes, state->known || state->origin ? bits : ALL_BITS,
              cell_size(cell));
    state->client_bits = within(cell, (state->client_bits & ~bits) | (kept->client_bits & bits));
    if (!is_from_panel(state)) {
        set_origin(state, origin, stamp);
        state->steady = kept->steady;
        state->steady_bits = kept->steady_bits & bits;
    }
    state->joined = kept->joined;
    state->raw = kept->raw;
    state->stale = kept->stale;
    state->first_content = kept->first_content;
    state->in_use = state->unsaved = true;
    cell_note_newer(cell, bits);
    enqueue(cell, within(cell, pending & bits), stamp);
    cell_update(cell);
}
