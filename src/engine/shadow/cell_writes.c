/* The life of a write to one cell, from the client's request to the ack. cell_state.h has the
 * diagram, and cell_observations.c confirms writes by reading them back. */
#include "engine/shadow/cell_internal.h"

enum { MISSED_ACK_LIMIT = 3, REFUSAL_LIMIT = 3 };

void cell_write(struct cell *cell, const struct cell_write *write)
{
    struct state *state = state_of(cell);
    uint64_t unlike = differing(cell, write->bytes, value_of(cell)) | ~state->client_bits;
    if (unlike & write->bits)
        state->changed_bits |= widen_to_variables(cell, unlike & write->bits);
    bits_copy(value_of(cell), write->bytes, write->bits, cell_size(cell));
    state->client_bits = within(cell, state->client_bits | write->bits);
    if (state->client_bits == ALL_BITS || !is_from_panel(state))
        set_origin(state, ORIGIN_CLIENT, write->stamp);
    state->joined = write->joined;
    state->raw = state->declared && write->by_address;
    state->in_use = true;
    bool repeats = (state->queued == QUEUED_NONE || state->only_repeats) && is_on_panel(cell);
    enqueue(cell, write->bits, write->stamp);
    state->only_repeats = repeats;
    cell_update(cell);
}

void cell_hold(struct cell *cell, const struct cell_write *write, micros command)
{
    struct state *state = state_of(cell);
    held_add(&state->held, write, cell_size(cell), command);
    state->in_use = state->unsaved = true;
    cell_update(cell);
}

void cell_release(struct cell *cell, micros command)
{
    struct state *state = state_of(cell);
    for (const struct cell_write *write; (write = held_first(state->held, command));) {
        cell_write(cell, write);
        held_drop(&state->held);
    }
    cell_update(cell);
}

void cell_outgoing(const struct cell *cell, uint8_t *bytes)
{
    memcpy(bytes, value_of(cell), cell_size(cell));
    bits_copy(bytes, zeros, state_of(cell)->momentary_bits, cell_size(cell));
}

void cell_send(struct cell *cell, micros stamp, micros last_read)
{
    struct state *state = state_of(cell);
    cell_outgoing(cell, cell_copy(cell, COPY_SENT));
    state->flipped_bits |=
        bits_differing(cell_sent(cell), state->known ? cell_known(cell) : zeros, cell_size(cell));
    state->sent_again = state->flight != FLIGHT_NONE;
    if (state->flight == FLIGHT_NONE) {
        state->sent_since = state->queued_since;
        state->sent_bits = 0;
    }
    if (state->touched_at < last_read)
        state->unread_since = state->queued_since;
    state->sent_bits = within(cell, state->sent_bits | state->queued_bits);
    state->touched_at = stamp;
    state->flight = FLIGHT_SENT;
    dequeue(cell, ALL_BITS);
    cell_update(cell);
}

const uint8_t *cell_sent(const struct cell *cell)
{
    return cell_copy(cell, COPY_SENT);
}

bool cell_acknowledge(struct cell *cell)
{
    struct state *state = state_of(cell);
    if (state->flight != FLIGHT_SENT)
        return false;
    set_known(cell, cell_sent(cell));
    end_flight(state);
    cell_update(cell);
    return true;
}

void cell_miss_ack(struct cell *cell)
{
    struct state *state = state_of(cell);
    if (state->missed_acks < MISSED_ACK_LIMIT)
        state->missed_acks++;
    if (state->missed_acks < MISSED_ACK_LIMIT)
        cell_resend(cell);
}

void cell_resend(struct cell *cell)
{
    if (state_of(cell)->flight == FLIGHT_SENT)
        requeue(cell);
    cell_update(cell);
}

bool cell_count_refusal(struct cell *cell)
{
    return ++state_of(cell)->failures < REFUSAL_LIMIT;
}

bool cell_goes_alone(const struct cell *cell)
{
    return state_of(cell)->alone;
}

void cell_send_alone(struct cell *cell)
{
    state_of(cell)->alone = true;
}

void cell_give_up(struct cell *cell)
{
    struct state *state = state_of(cell);
    uint64_t failed = state->flight != FLIGHT_NONE ? state->sent_bits : 0;
    if (state->queued == QUEUED_NEEDS_BASE) {
        failed |= state->queued_bits;
        dequeue(cell, ALL_BITS);
    }
    end_flight(state);
    take_from_client(cell, failed & ~state->queued_bits);
    drop_panel_value(state);
    state->known = false; /* one of the tries may have arrived after all */
    cell_update(cell);
}
