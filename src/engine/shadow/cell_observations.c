/* What a report or a read result does to a cell.
 *
 * Frames cross on the line, so a read may be older than the cell's last write, and a report may or
 * may not have come before that write landed. The stamps tell these cases apart. cell_observe()
 * then checks an earlier write, checks the write in flight, or looks for a change that the panel
 * has made. */
#include "engine/shadow/cell_internal.h"

/* A panel's program clears a key code sooner than this. A value that stays so long is a
 * setpoint. */
#define STEADY_TIME MILLISECONDS(400)
/* For this long, a new input is read often, and a client's new value is not read again. */
#define SETTLING_TIME SECONDS(3)

/* A write fails after this many wrong read-backs. After half as many, it gets a frame of its
 * own. */
enum { MISMATCH_LIMIT = 8 };

/* The panel has given these bits, and is yet to show that it keeps them. */
static void take_from_panel(struct cell *cell, enum origin origin, uint64_t bits, micros stamp)
{
    struct state *state = state_of(cell);
    uint64_t lasting = lasting_bits(state);
    set_origin(state, origin, stamp);
    take_from_client(cell, bits);
    state->steady_bits = within(cell, lasting & ~bits & ~state->client_bits);
}

/* A report carries the whole cell. Returns the bits of it that the operator has changed. */
static uint64_t input_bits(const struct cell *cell, const uint8_t *bytes)
{
    const struct state *state = state_of(cell);
    uint8_t before[CELL_SIZE_LIMIT] = {0};
    bool has_base = state->known || state->was_known;
    if (has_base)
        memcpy(before, cell_copy(cell, COPY_KNOWN), cell_size(cell));
    else /* compare with the kept value, except for bits that are being put back */
        bits_copy(before, value_of(cell), within(cell, kept_bits(state) & ~state->queued_bits),
                  cell_size(cell));
    uint64_t changed = bits_differing(bytes, before, cell_size(cell));
    if (!has_base && state->queued_bits != ALL_BITS)
        changed &= ~state->queued_bits;
    return widen_to_variables(cell, changed & ~state->flipped_bits);
}

bool cell_holds_setpoint(const struct cell *cell)
{
    bool is_blank = true;
    for (; cell; cell = next_of_value(cell)) {
        const struct state *state = state_of(cell);
        bool has_stayed = state->origin == ORIGIN_CLIENT
                              ? !is_being_written(state)
                              : state->origin != ORIGIN_NONE && state->steady;
        if (!has_stayed || state->has_fields)
            return false;
        is_blank &= bytes_are_blank(value_of(cell), cell_size(cell));
    }
    return !is_blank;
}

uint64_t cell_take_input(struct cell *cell, const struct cell_input *input)
{
    struct state *state = state_of(cell);
    uint64_t entered = input_bits(cell, input->bytes);
    dequeue(cell, entered);
    held_cancel(&state->held, entered, cell_size(cell));
    state->sent_bits = within(cell, state->sent_bits & ~entered);
    if (state->flight != FLIGHT_NONE)
        state->flight = FLIGHT_CROSSED;
    else if (state->queued == QUEUED_NONE)
        end_flight(state);
    adopt(cell, input->bytes);
    if (!cell_area(cell)->live) {
        take_from_panel(cell, ORIGIN_OPERATOR, entered, input->stamp);
        state->steady = input->is_setpoint;
    }
    state->joined = input->joined;
    state->touched_at = input->stamp;
    state->save_is_urgent = true;
    cell_note_newer(cell, entered);
    state->in_use = true;
    cell_update(cell);
    return entered;
}

void cell_plan_read(struct cell *cell, enum reading reading)
{
    plan_read(cell, reading);
    if (reading == READING_OWN_CHANGE) {
        state_of(cell)->known = false;
        cell_note_newer(cell, ALL_BITS);
    }
    cell_update(cell);
}

void cell_plan_urgent_read(struct cell *cell)
{
    state_of(cell)->read_is_urgent = true;
    cell_plan_read(cell, READING_QUIET);
}

void cell_cancel_read(struct cell *cell)
{
    struct state *state = state_of(cell);
    if (state->reading == READING_SPARE)
        state->steady = true; /* no read will check the value, so assume that it stays */
    state->reading = READING_NONE;
    state->boot_unchecked = false;
    cell_update(cell);
}

void cell_plan_recheck(struct cell *cell, micros now, bool all_inputs)
{
    struct state *state = state_of(cell);
    bool settled = now - state->changed_at >= SETTLING_TIME;
    if (is_being_written(state))
        return;
    if (is_consumed(cell) || (!durable_bits(state) && is_from_panel(state) && settled))
        drop_panel_value(state);
    else if (state->origin == ORIGIN_CLIENT)
        plan_read(cell, settled ? READING_SPARE : READING_NONE);
    else if (all_inputs || (state->origin == ORIGIN_OPERATOR && !settled))
        plan_read(cell, READING_QUIET);
    cell_update(cell);
}

void cell_clear_news(struct cell *cell)
{
    state_of(cell)->news = false;
    cell_update(cell);
}

void cell_lose_track(struct cell *cell)
{
    state_of(cell)->known = false;
}

bool cell_note_cleared(struct cell *cell, uint64_t bits, micros started)
{
    struct state *state = state_of(cell);
    bool has_rest = state->known || bits == ALL_BITS;
    if (!state->polled || !has_rest || state->touched_at > started)
        return false;
    bits_copy(cell_copy(cell, COPY_KNOWN), zeros, bits, cell_size(cell));
    bits_copy(value_of(cell), zeros, bits, cell_size(cell));
    state->known = true;
    state->touched_at = started;
    return true;
}

/* The read was sent before the cell's last frame, so it can confirm only the earlier writes. */
static enum finding check_earlier_write(struct cell *cell, const struct observation *observation)
{
    struct state *state = state_of(cell);
    if (state->flight != FLIGHT_SENT || state->sent_since >= state->unread_since ||
        !observation->sent_before ||
        differing(cell, observation->found, observation->sent_before) & state->sent_bits)
        return FINDING_NONE;
    state->sent_since = state->unread_since;
    set_known(cell, observation->found);
    return FINDING_CONFIRMED;
}

bool value_may_be_as_sent(const struct cell *cell, const uint8_t *found, uint32_t end)
{
    if (state_of(cell)->sent_again) /* any of several frames may have been the last to arrive */
        return true;
    for (; cell && cell_address(cell) < end; cell = next_of_value(cell)) {
        if (state_of(cell)->flight != FLIGHT_NONE && differing(cell, found, cell_sent(cell)))
            return false;
        found += cell_size(cell);
    }
    return true;
}

bool value_is_touched_since(const struct cell *cell, micros stamp)
{
    /* A text may have grown beyond the end that it had. */
    for (; cell; cell = state_of(cell)->declared_joined ? cell_after(cell) : next_of_value(cell))
        if (state_of(cell)->touched_at > stamp)
            return true;
    return false;
}

/* The bits of an input that the gateway's own frame has overwritten. */
static uint64_t overwritten_bits(const struct cell *cell, const struct observation *observation)
{
    const struct state *state = state_of(cell);
    const uint8_t *found = observation->found;
    uint64_t wrong = differing(cell, found, value_of(cell)) & ~state->queued_bits;

    if (state->flight != FLIGHT_CROSSED || !wrong)
        return 0;
    if (state->has_fields)
        return state->sent_again ? wrong : wrong & ~differing(cell, found, cell_sent(cell));
    /* A blank word may also be the panel's program clearing a key code. */
    bool is_one_word = !state->joined && first_of_value(cell) == cell;
    if (!observation->value_is_as_sent || (is_one_word && bytes_are_blank(found, cell_size(cell))))
        return 0;
    return ALL_BITS;
}

/* A value of several cells is written again whole, though only one of them is wrong. */
static void enqueue_whole_value(struct cell *cell, micros since)
{
    for (struct cell *each = first_of_value(cell); each; each = next_of_value(each)) {
        if (kept_bits(state_of(each)) == ALL_BITS)
            enqueue(each, ALL_BITS, since);
        cell_update(each);
    }
}

static enum finding check_write(struct cell *cell, const struct observation *observation)
{
    struct state *state = state_of(cell);
    const uint8_t *found = observation->found;
    bool arrived = !(differing(cell, found, cell_sent(cell)) & state->sent_bits);
    if (!arrived && state->failures + 1 >= MISMATCH_LIMIT)
        return FINDING_NOT_KEPT;
    uint64_t overwritten = overwritten_bits(cell, observation);
    enqueue(cell, overwritten, state->sent_since);
    if (overwritten == ALL_BITS || (!arrived && state->sent_bits == ALL_BITS))
        enqueue_whole_value(cell, state->sent_since);
    bool input_goes_again = state->flight == FLIGHT_CROSSED && state->queued_bits == ALL_BITS;
    if (arrived) {
        end_flight(state);
    } else {
        state->failures++;
        state->flipped_bits = 0;
        state->missed_acks = 0;
        state->alone |= state->failures >= MISMATCH_LIMIT / 2;
        requeue(cell);
    }
    /* The published state goes on showing the input while it is written again. */
    if (!input_goes_again)
        adopt(cell, found);
    return arrived && !overwritten ? FINDING_CONFIRMED : FINDING_RESEND;
}

void cell_note_command_write(struct cell *cell, const struct cell_write *write, micros started)
{
    struct state *state = state_of(cell);
    micros input_at = state->origin == ORIGIN_OPERATOR ? state->changed_at : 0;
    uint8_t input[CELL_SIZE_LIMIT];
    memcpy(input, value_of(cell), cell_size(cell));
    cell_write(cell, write);
    cell_note_newer(cell, write->bits);
    cell_send(cell, MAX(started, state->touched_at), 0);
    if (input_at > write->stamp) /* the input is newer, whichever reached the panel last */
        cell_take_input(
            cell, &(struct cell_input){.bytes = input, .joined = state->joined, .stamp = input_at});
}

static bool was_polled_level(const struct cell *cell)
{
    bool is_blank = true;
    for (const struct cell *each = first_of_value(cell); each; each = next_of_value(each)) {
        const struct state *state = state_of(each);
        if (!state->polled || !state->known || state->has_fields)
            return false;
        is_blank &= bytes_are_blank(value_of(each), cell_size(each));
    }
    return !is_blank;
}

/* A value of several cells is kept whole, though only one of them has changed. */
static void keep_as_observed(struct cell *cell, uint64_t changed, micros now)
{
    struct state *state = state_of(cell);
    bool is_first_change = state->origin != ORIGIN_OBSERVED || state->changed_at != now;
    /* A level, such as a temperature, goes from one value to the next, and is steady at once. A key
     * code comes from 0 and returns there. */
    bool is_level = is_first_change ? was_polled_level(cell) : state->steady;
    take_from_panel(cell, ORIGIN_OBSERVED, widen_to_variables(cell, changed) & ~state->queued_bits,
                    now);
    state->steady = is_level;
    state->changed_bits |= widen_to_variables(cell, changed);
    cell_note_newer(cell, widen_to_variables(cell, changed));
    if (!is_first_change)
        return;
    for (struct cell *each = first_of_value(cell); each; each = next_of_value(each)) {
        struct state *other = state_of(each);
        other->joined |= other->declared_joined;
        bool has_value = other->known || other->declared || kept_bits(other) == ALL_BITS;
        if (each == cell || !has_value || is_being_written(other))
            continue;
        take_from_panel(each, ORIGIN_OBSERVED, widen_to_variables(each, 0), now);
        other->steady = is_level;
        cell_update(each);
    }
}

static bool is_news(const struct cell *cell, const uint8_t *found)
{
    const struct state *state = state_of(cell);
    if (!state->known || memcmp(found, cell_known(cell), cell_size(cell)) == 0)
        return false;
    /* If a write is waiting, the change may come from an earlier try whose ack was lost. */
    if (state->queued_bits == ALL_BITS || may_have_arrived(state))
        return false;
    bool may_be_consumed_key = state->origin == ORIGIN_OPERATOR && !state->steady &&
                               bytes_are_blank(found, cell_size(cell));
    return state->polled || (state->reading == READING_NEWS && !may_be_consumed_key);
}

static void note_unchanged(struct state *state, micros asked)
{
    micros wait = state->origin == ORIGIN_CLIENT ? SETTLING_TIME : STEADY_TIME;
    if (state->origin == ORIGIN_NONE || state->steady || asked - state->changed_at < wait)
        return;
    state->steady = true;
    state->unsaved |= is_from_panel(state);
    /* An input is restored only once it is steady, so this fact has to be saved at once too. */
    state->save_is_urgent |=
        state->origin == ORIGIN_OPERATOR || (state->origin == ORIGIN_OBSERVED && state->has_target);
}

static void check_value(struct cell *cell, const struct observation *observation)
{
    struct state *state = state_of(cell);
    uint8_t found[CELL_SIZE_LIMIT];
    memcpy(found, observation->found, cell_size(cell));
    /* A change in bits that are about to be written is no news. */
    if (state->known && state->queued_bits != ALL_BITS)
        bits_copy(found, cell_known(cell), state->queued_bits, cell_size(cell));
    uint64_t changed = differing(cell, found, value_of(cell)) & ~state->queued_bits;
    bool kept_value_changed = changed & kept_bits(state);
    bool news = is_news(cell, found);
    state->news |= news;
    state->save_is_urgent |= news && state->has_target;
    if (!state->first_content && state->origin == ORIGIN_NONE && !state->touched_at)
        state->first_content = content_fingerprint(cell, found);
    if (kept_value_changed && state->reading == READING_OWN_CHANGE) {
        state->client_bits = ALL_BITS;
        set_origin(state, ORIGIN_CLIENT, observation->now);
    } else if (kept_value_changed && state->in_question && !state->steady_bits) {
        drop_panel_value(state);
    } else if (kept_value_changed || (news && changed && !cell_area(cell)->live)) {
        keep_as_observed(cell, changed, observation->now);
    } else {
        note_unchanged(state, observation->asked);
    }
    state->in_question = false;
    adopt(cell, found);
}

enum finding cell_observe(struct cell *cell, const struct observation *observation)
{
    struct state *state = state_of(cell);
    enum finding finding = FINDING_NONE;
    state->just_booted = false;
    if (state->touched_at > observation->asked)
        return check_earlier_write(cell, observation);
    /* Another cell of this value is newer than the read. Mixing the two would make a value that the
     * panel never held. */
    if (state->flight == FLIGHT_NONE && observation->value_is_overtaken)
        return FINDING_NONE;
    if (state->flight != FLIGHT_NONE)
        finding = check_write(cell, observation);
    else
        check_value(cell, observation);
    state->reading = READING_NONE;
    state->boot_unchecked = false;
    cell_update(cell);
    return finding;
}

bool cell_is_contradicted(const struct cell *cell, const uint8_t *found)
{
    const struct state *state = state_of(cell);
    if (state->flight != FLIGHT_NONE || state->queued_bits == ALL_BITS || cell_area(cell)->live)
        return false;
    if (state->known)
        return memcmp(found, cell_known(cell), cell_size(cell)) != 0;
    return differing(cell, found, value_of(cell)) & kept_bits(state) & ~state->queued_bits;
}
