/* What a cell says about a restart of the panel, and what is written again afterwards. recovery/
 * decides whether there was a restart. */
#include "engine/shadow/cell_internal.h"

/* A value from the panel is put back whole or not at all. */
static uint64_t restorable_bits(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    if (!is_from_panel(state) || state->has_fields)
        return lasting_bits(state);
    for (const struct cell *each = first_of_value(cell); each; each = next_of_value(each))
        if (is_from_panel(state_of(each)) && !state_of(each)->steady)
            return lasting_bits(state) & state->client_bits;
    return lasting_bits(state);
}

bool cell_is_evidence(const struct cell *cell, micros silence_end)
{
    const struct state *state = state_of(cell);
    return restorable_bits(cell) && !is_being_written(state) && cell_area(cell)->read_limit &&
           state->reading != READING_OWN_CHANGE && state->touched_at < silence_end;
}

struct evidence cell_evidence(const struct cell *cell, const uint8_t *found)
{
    const struct state *state = state_of(cell);
    uint8_t kept_part[CELL_SIZE_LIMIT] = {0};
    bits_copy(kept_part, found, restorable_bits(cell), cell_size(cell));
    uint64_t changed = differing(cell, found, value_of(cell));
    return (struct evidence){
        .given = state->origin != ORIGIN_OBSERVED && !state->has_fields,
        .changed = changed & restorable_bits(cell),
        .client_bits_changed = changed & state->client_bits,
        .reset = bytes_are_blank(kept_part, cell_size(cell)) ||
                 content_fingerprint(cell, found) == state->first_content,
        .initial_unknown = !state->first_content,
        .stale = state->stale,
    };
}

void cell_put_back(struct cell *cell, bool proven, micros stamp)
{
    struct state *state = state_of(cell);
    if (state->flight != FLIGHT_CROSSED) { /* a crossed write is settled by reading it back */
        requeue(cell);
        end_flight(state);
    }
    if (state->transient_bits)
        take_from_client(cell, ~(state->queued_bits | durable_bits(state)));
    if (proven && is_consumed(cell) && !state->polled)
        drop_panel_value(state);
    enqueue(cell, proven ? restorable_bits(cell) : state->client_bits, stamp);
    /* If some variables of the word are not restored, the word is never queued whole. Its other
     * bits count as put back all the same. */
    bool is_put_back = state->queued_bits == ALL_BITS ||
                       (state->transient_bits && restorable_bits(cell) & ~state->client_bits);
    state->in_question = proven && is_from_panel(state) && !is_put_back;
    state->was_known = !proven && (state->known || state->was_known);
    state->known = state->boot_unchecked = false;
    state->reading = READING_NONE;
    /* After a restart, the bits that are not put back have their initial value, so read them. */
    if (state->queued_bits != ALL_BITS && state->momentary_bits != ALL_BITS &&
        !cell_area(cell)->live)
        plan_read(cell, READING_QUIET);
    cell_update(cell);
}

void cell_repair(struct cell *cell, micros stamp)
{
    cell_put_back(cell, true, stamp);
    /* A read would take the junk for the panel's change to this value, and keep it. */
    if (state_of(cell)->in_question)
        cell_forget(cell, 0, false);
}

void cell_repeat_write(struct cell *cell, micros since, micros stamp)
{
    struct state *state = state_of(cell);
    if (state->touched_at > since)
        enqueue(cell, within(cell, state->client_bits & ~durable_bits(state)), stamp);
    cell_update(cell);
}

void cell_expect_boot(struct cell *cell)
{
    state_of(cell)->boot_explained = false;
}

void cell_end_boot(struct cell *cell)
{
    state_of(cell)->boot_unchecked = state_of(cell)->reading != READING_NONE;
}

static bool has_changed_unasked(const struct cell *cell, const uint8_t *found,
                                const struct boot_read_result *read_result)
{
    const struct state *state = state_of(cell);
    if (state->touched_at > read_result->asked || state->reading == READING_OWN_CHANGE ||
        !cell_is_contradicted(cell, found))
        return false;
    if (state->known)
        return differing(cell, found, cell_known(cell));
    /* While no engine ran, the operator may have changed the value too. An operator rarely sets the
     * initial value, though, so only that counts as the boot's doing. */
    return read_result->watch.is_inherited && restorable_bits(cell) &&
           cell_evidence(cell, found).reset;
}

bool value_attribute_to_boot(struct cell *cell, const struct boot_read_result *read_result)
{
    struct state *state = state_of(cell);
    const uint8_t *found = read_result->found;
    bool has_changed = false;
    bool was_blank = true;
    bool was_given = false;
    if (!read_result->watch.is_open && !state->boot_unchecked)
        return false;
    for (const struct cell *each = cell; each; each = next_of_value(each)) {
        was_blank &= !cell_known(each) || bytes_are_blank(cell_known(each), cell_size(each));
        was_given |= state_of(each)->touched_at > read_result->watch.since ||
                     (read_result->watch.covers_all && restorable_bits(each) && !is_consumed(cell));
        if (cell_address(each) >= read_result->end)
            continue;
        has_changed |= has_changed_unasked(each, found, read_result);
        found += cell_size(each);
    }
    /* If the value was not blank and was not given since the restart, its content came from the
     * panel, which has therefore loaded it already. Also, a boot happens only once. If a client's
     * value changes a second time, the panel's program has changed it. */
    bool is_repeated = state->boot_explained && state->client_bits;
    if (!has_changed || (!was_blank && !was_given) || is_repeated)
        return false;
    bool puts_back = was_given && !state->boot_explained;
    for (struct cell *each = cell; each; each = next_of_value(each)) {
        if (state_of(each)->first_content == content_fingerprint(each, zeros))
            state_of(each)->first_content = 0;
        state_of(each)->boot_explained |= was_given;
        state_of(each)->just_booted = true;
        if (puts_back)
            cell_repeat_write(each, read_result->watch.since, read_result->now);
        cell_put_back(each, puts_back, read_result->now);
    }
    return true;
}

bool cell_has_just_booted(const struct cell *cell)
{
    return state_of(cell)->just_booted;
}

void cell_redraw(struct cell *cell, micros stamp)
{
    requeue(cell);
    enqueue(cell, state_of(cell)->client_bits, stamp);
    cell_update(cell);
}

void cell_forget(struct cell *cell, uint64_t bits, bool also_writes)
{
    struct state *state = state_of(cell);
    if (also_writes) {
        state->known &= !may_have_arrived(state);
        requeue(cell);
        end_flight(state);
        dequeue(cell, bits);
        held_cancel(&state->held, bits, cell_size(cell));
        if (state->known && state->queued == QUEUED_NONE)
            adopt(cell, cell_known(cell));
    }
    take_from_client(cell, bits);
    drop_panel_value(state);
    cell_update(cell);
}
