#include "engine/shadow/cell_state.h"

#include "base/codec.h"
#include "engine/shadow/bits.h"
#include "engine/shadow/cell_table.h"

#include <assert.h>

/* A panel's program consumes a key code sooner than this; a setpoint is still there. */
#define STEADY_TIME MILLISECONDS(400)
/* So long an entry is watched closely, and a client's value is left alone. */
#define SETTLING_TIME SECONDS(3)

enum { MISSED_ACK_LIMIT = 3, MISMATCH_LIMIT = 8, REFUSAL_LIMIT = 3 };
enum { COPY_VALUE, COPY_SENT, COPY_KNOWN, COPY_COUNT };

enum queued { QUEUED_NONE, QUEUED_NEEDS_BASE, QUEUED_READY };
enum flight {
    FLIGHT_NONE,
    FLIGHT_SENT,
    FLIGHT_CROSSED, /* the operator entered a value meanwhile, and either may have come last */
};

struct state {
    uint64_t client_bits; /* of the value, those that a client gave */
    uint64_t queued_bits, sent_bits;
    uint64_t flipped_bits; /* those that an unconfirmed write may have changed on the panel */
    uint64_t steady_bits; /* of a word that is not steady, those that were before its last change */
    uint64_t momentary_bits;
    uint64_t restored_bits, transient_bits; /* of the variables that are restored, and the others */
    uint64_t changed_bits;                  /* since the cell was last saved */
    uint64_t newer_bits;                    /* than any record that is yet to be loaded */
    struct held *held;
    micros queued_since, sent_since; /* the oldest write in each stage */
    micros unread_since;             /* the oldest write that was sent after the latest read */
    micros touched_at;               /* the last frame sent or entry made */
    micros changed_at;               /* when the value was given or found */
    uint32_t first_content;          /* a fingerprint of it, or 0 */
    uint16_t byte_fields;            /* the bits of variables that are a byte of the cell */
    enum origin origin : 8;
    enum queued queued : 8;
    enum flight flight : 8;
    enum reading reading : 8;
    uint8_t type; /* 1 + the type, or 0 */
    uint8_t missed_acks, failures;
    bool known;
    bool was_known;    /* until a doubt that proved nothing */
    bool steady;       /* a later read has found the value unchanged */
    bool in_question;  /* the value may have been entered before a restart, or after it */
    bool sent_again;   /* before the frame before was confirmed */
    bool only_repeats; /* no write that waits has differed from what the panel held */
    bool shown;
    bool joined, alone, news, unsaved;
    bool declared_joined; /* a text that was shorter may have grown up to its room */
    bool raw;             /* a client gave a variable's value by its address */
    bool restless;        /* its changes are being deferred */
    bool stale;           /* an earlier engine deferred them, and the panel is not read yet */
    bool boot_blamed;     /* for a change, so the kept value has been put back once */
    bool boot_unchecked;  /* it has not been read since the time for a boot ran out */
    bool save_is_urgent, save_can_wait;
    bool in_use, declared, polled, has_target, secret, has_fields;
};

static const uint8_t zeros[CELL_SIZE_LIMIT];

const size_t cell_state_size = sizeof(struct state);
const size_t cell_state_copies = COPY_COUNT;

static struct state *state_of(const struct cell *cell)
{
    return cell_storage(cell);
}

static uint8_t *value_of(const struct cell *cell)
{
    return cell_copy(cell, COPY_VALUE);
}

static uint64_t within(const struct cell *cell, uint64_t bits)
{
    return bits_within(bits, cell_size(cell));
}

/* Momentary bits come and go by themselves, so they never count as a difference. */
static uint64_t differing(const struct cell *cell, const uint8_t *a, const uint8_t *b)
{
    return bits_differing(a, b, cell_size(cell)) & ~state_of(cell)->momentary_bits;
}

/* A change in a word of bits and bytes concerns only the variables that it touches. */
static uint64_t widen_to_variables(const struct cell *cell, uint64_t changed)
{
    const struct state *state = state_of(cell);
    if (!state->has_fields)
        return ALL_BITS;
    for (uint64_t byte = 0xFF; byte <= 0xFF00; byte <<= 8)
        if (changed & byte & state->byte_fields)
            changed |= byte;
    return within(cell, changed);
}

static bool is_from_panel(const struct state *state)
{
    return state->origin == ORIGIN_OPERATOR || state->origin == ORIGIN_OBSERVED;
}

static bool is_being_written(const struct state *state)
{
    return state->queued != QUEUED_NONE || state->flight != FLIGHT_NONE;
}

static uint64_t pending_bits(const struct state *state)
{
    return state->queued_bits | (state->flight != FLIGHT_NONE ? state->sent_bits : 0);
}

static uint64_t kept_bits(const struct state *state)
{
    return is_from_panel(state) ? ALL_BITS : state->client_bits;
}

/* The bits that may be restored and saved. Once a variable in the cell must not be, these are only
 * the bits of its neighbours. */
static uint64_t durable_bits(const struct state *state)
{
    return state->transient_bits ? state->restored_bits & ~state->transient_bits : ALL_BITS;
}

static bool is_watched(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    if (state->polled || !cell_area(cell)->read_limit)
        return false;
    return is_from_panel(state) || (state->origin == ORIGIN_CLIENT && !state->steady);
}

/* Whether the panel holds the value, or will once the frame in flight is in. */
static bool is_on_panel(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    if (state->flight == FLIGHT_NONE ? !state->known : state->flight != FLIGHT_SENT)
        return false;
    size_t copy = state->flight == FLIGHT_NONE ? COPY_KNOWN : COPY_SENT;
    return !differing(cell, value_of(cell), cell_copy(cell, copy));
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

/* Every change of a cell ends here, where its invariants stand. */
static void update(struct cell *cell)
{
    const struct state *state = state_of(cell);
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
                             member(CELLS_TO_READ_SPARE, state->reading == READING_SPARE) |
                             member(CELLS_KEPT, state->origin != ORIGIN_NONE) |
                             member(CELLS_WATCHED, is_watched(cell)) |
                             member(CELLS_IN_USE, state->in_use) | member(CELLS_NEWS, state->news) |
                             member(CELLS_UNSAVED, state->unsaved));
}

static void set_origin(struct state *state, enum origin origin, micros stamp)
{
    state->origin = origin;
    state->changed_at = stamp;
    state->steady = state->in_question = false;
    state->steady_bits = 0;
    state->unsaved = true;
}

/* What remains kept is what a client gave. */
static void drop_panel_value(struct state *state)
{
    state->origin = state->client_bits ? ORIGIN_CLIENT : ORIGIN_NONE;
    state->steady_bits = 0;
    state->unsaved = true;
}

static void take_from_client(struct cell *cell, uint64_t bits)
{
    struct state *state = state_of(cell);
    state->client_bits = within(cell, state->client_bits & ~bits);
    if (!is_from_panel(state))
        drop_panel_value(state);
}

/* The bits that a restart would put back, if this cell were the whole value. */
static uint64_t lasting_bits(const struct state *state)
{
    bool is_whole = is_from_panel(state) && state->steady;
    return (is_whole ? ALL_BITS : state->client_bits | state->steady_bits) & durable_bits(state);
}

/* The panel has given these bits, and is yet to show that it keeps them. */
static void take_from_panel(struct cell *cell, enum origin origin, uint64_t bits, micros stamp)
{
    struct state *state = state_of(cell);
    uint64_t lasting = lasting_bits(state);
    set_origin(state, origin, stamp);
    take_from_client(cell, bits);
    state->steady_bits = within(cell, lasting & ~bits & ~state->client_bits);
}

static struct cell *first_of_value(const struct cell *cell)
{
    while (cell_before(cell) && cell_is_joined(cell_before(cell)))
        cell = cell_before(cell);
    return (struct cell *)cell;
}

static struct cell *next_of_value(const struct cell *cell)
{
    return cell_is_joined(cell) ? cell_after(cell) : NULL;
}

static void know(struct cell *cell, const uint8_t *bytes)
{
    struct state *state = state_of(cell);
    memmove(cell_copy(cell, COPY_KNOWN), bytes, cell_size(cell));
    state->known = true;
    state->was_known = false;
    state->unsaved |= state->stale;
    state->stale = false;
}

void cell_declare(struct cell *cell, const struct cell_traits *traits)
{
    struct state *state = state_of(cell);
    state->declared = true;
    state->polled |= traits->polled;
    state->has_target |= traits->has_target;
    state->secret |= traits->secret;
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

void cell_use(struct cell *cell)
{
    state_of(cell)->in_use = true;
    update(cell);
}

void cell_set_type(struct cell *cell, enum value_type type)
{
    state_of(cell)->type = (uint8_t)(type + 1);
}

void cell_set_shown(struct cell *cell, bool shown)
{
    state_of(cell)->shown = shown;
    update(cell);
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

/* The life of a write. */

static void enqueue(struct cell *cell, uint64_t bits, micros since)
{
    struct state *state = state_of(cell);
    if (!bits)
        return;
    state->only_repeats = false;
    state->queued_since = MIN(since, cell_queued_since(cell));
    state->queued_bits = within(cell, state->queued_bits | bits);
    if (state->queued_bits == ALL_BITS)
        state->queued = QUEUED_READY;
    else if (state->queued == QUEUED_NONE)
        state->queued = QUEUED_NEEDS_BASE;
    state->unsaved = true;
}

static void dequeue(struct cell *cell, uint64_t bits)
{
    struct state *state = state_of(cell);
    state->queued_bits = within(cell, state->queued_bits & ~bits);
    if (!state->queued_bits)
        state->queued = QUEUED_NONE;
    else if (state->queued_bits != ALL_BITS)
        state->queued = QUEUED_NEEDS_BASE;
}

static void end_flight(struct state *state)
{
    state->flight = FLIGHT_NONE;
    state->flipped_bits = 0;
    state->missed_acks = 0;
    state->failures = 0;
    state->alone = false;
    state->unsaved = true;
}

static void requeue(struct cell *cell)
{
    struct state *state = state_of(cell);
    if (state->flight != FLIGHT_NONE)
        enqueue(cell, state->sent_bits, state->sent_since);
    state->flight = FLIGHT_NONE;
    if (state->queued != QUEUED_NONE && state->queued_bits != ALL_BITS)
        state->queued = QUEUED_NEEDS_BASE; /* the old one may be out of date by now */
}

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
    update(cell);
}

void cell_hold(struct cell *cell, const struct cell_write *write, micros command)
{
    struct state *state = state_of(cell);
    held_add(&state->held, write, cell_size(cell), command);
    state->in_use = state->unsaved = true;
    update(cell);
}

void cell_release(struct cell *cell, micros command)
{
    struct state *state = state_of(cell);
    for (const struct cell_write *write; (write = held_first(state->held, command));) {
        cell_write(cell, write);
        held_drop(&state->held);
    }
    update(cell);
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
    update(cell);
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
    know(cell, cell_sent(cell));
    end_flight(state);
    update(cell);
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
    update(cell);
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
    update(cell);
}

/* What the panel says. */

static bool may_have_arrived(const struct state *state)
{
    return state->flight != FLIGHT_NONE || state->missed_acks;
}

/* An upload carries the whole cell. These are the bits of it that are the operator's doing. */
static uint64_t entered_bits(const struct cell *cell, const uint8_t *bytes)
{
    const struct state *state = state_of(cell);
    uint8_t before[CELL_SIZE_LIMIT] = {0};
    bool has_base = state->known || state->was_known;
    if (has_base)
        memcpy(before, cell_copy(cell, COPY_KNOWN), cell_size(cell));
    else /* what is remembered, unless it is being put back */
        bits_copy(before, value_of(cell), within(cell, kept_bits(state) & ~state->queued_bits),
                  cell_size(cell));
    uint64_t changed = bits_differing(bytes, before, cell_size(cell));
    if (!has_base && state->queued_bits != ALL_BITS)
        changed &= ~state->queued_bits;
    return widen_to_variables(cell, changed & ~state->flipped_bits);
}

/* The panel holds `bytes`. They are the value too, apart from the bits that are being written. */
static void adopt(struct cell *cell, const uint8_t *bytes)
{
    struct state *state = state_of(cell);
    bits_copy(value_of(cell), bytes, within(cell, ~pending_bits(state)), cell_size(cell));
    know(cell, bytes);
    if (state->queued == QUEUED_NEEDS_BASE && state->flight == FLIGHT_NONE)
        state->queued = QUEUED_READY;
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

uint64_t cell_enter(struct cell *cell, const struct cell_entry *entry)
{
    struct state *state = state_of(cell);
    uint64_t entered = entered_bits(cell, entry->bytes);
    dequeue(cell, entered);
    held_cancel(&state->held, entered, cell_size(cell));
    state->sent_bits = within(cell, state->sent_bits & ~entered);
    if (state->flight != FLIGHT_NONE)
        state->flight = FLIGHT_CROSSED;
    else if (state->queued == QUEUED_NONE)
        end_flight(state);
    adopt(cell, entry->bytes);
    if (!cell_area(cell)->live) {
        take_from_panel(cell, ORIGIN_OPERATOR, entered, entry->stamp);
        state->steady = entry->is_setpoint;
    }
    state->joined = entry->joined;
    state->touched_at = entry->stamp;
    state->save_is_urgent = true;
    cell_note_newer(cell, entered);
    state->in_use = true;
    update(cell);
    return entered;
}

static void plan_read(struct cell *cell, enum reading reading)
{
    struct state *state = state_of(cell);
    if (cell_area(cell)->read_limit && reading > state->reading)
        state->reading = reading;
}

void cell_plan_read(struct cell *cell, enum reading reading)
{
    plan_read(cell, reading);
    if (reading == READING_OWN_CHANGE) {
        state_of(cell)->known = false;
        cell_note_newer(cell, ALL_BITS);
    }
    update(cell);
}

void cell_cancel_read(struct cell *cell)
{
    struct state *state = state_of(cell);
    if (state->reading == READING_SPARE)
        state->steady = true; /* nothing will ever say otherwise */
    state->reading = READING_NONE;
    state->boot_unchecked = false;
    update(cell);
}

/* A value that the panel has cleared was a key code or a trigger, and leaves nothing to keep. */
static bool is_spent(struct cell *cell)
{
    if (state_of(cell)->origin != ORIGIN_OBSERVED ||
        !bytes_are_blank(value_of(cell), cell_size(cell)))
        return false;
    for (const struct cell *each = first_of_value(cell); each; each = next_of_value(each))
        if (!bytes_are_blank(value_of(each), cell_size(each)))
            return false;
    return true;
}

void cell_plan_recheck(struct cell *cell, micros now, bool all_entries)
{
    struct state *state = state_of(cell);
    bool settled = now - state->changed_at >= SETTLING_TIME;
    if (is_being_written(state))
        return;
    if (is_spent(cell) || (!durable_bits(state) && is_from_panel(state) && settled))
        drop_panel_value(state);
    else if (state->origin == ORIGIN_CLIENT)
        plan_read(cell, settled ? READING_SPARE : READING_NONE);
    else if (all_entries || (state->origin == ORIGIN_OPERATOR && !settled))
        plan_read(cell, READING_QUIET);
    update(cell);
}

void cell_clear_news(struct cell *cell)
{
    state_of(cell)->news = false;
    update(cell);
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

/* The read is older than the cell's last frame, so it can confirm only the writes before that. */
static enum finding check_earlier_write(struct cell *cell, const struct observation *observation)
{
    struct state *state = state_of(cell);
    if (state->flight != FLIGHT_SENT || state->sent_since >= state->unread_since ||
        !observation->sent_before ||
        differing(cell, observation->found, observation->sent_before) & state->sent_bits)
        return FINDING_NONE;
    state->sent_since = state->unread_since;
    know(cell, observation->found);
    return FINDING_CONFIRMED;
}

bool value_may_be_as_sent(const struct cell *cell, const uint8_t *found, uint32_t end)
{
    if (state_of(cell)->sent_again) /* of several frames, any may have been the last to arrive */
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

/* The bits of an entry that the gateway's own frame has overwritten. */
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
        update(each);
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
    /* State goes on showing the entry while it is written again. */
    if (!input_goes_again)
        adopt(cell, found);
    return arrived && !overwritten ? FINDING_CONFIRMED : FINDING_RESEND;
}

void cell_note_command_write(struct cell *cell, const struct cell_write *write, micros started)
{
    struct state *state = state_of(cell);
    micros entered_at = state->origin == ORIGIN_OPERATOR ? state->changed_at : 0;
    uint8_t entry[CELL_SIZE_LIMIT];
    memcpy(entry, value_of(cell), cell_size(cell));
    cell_write(cell, write);
    cell_note_newer(cell, write->bits);
    cell_send(cell, MAX(started, state->touched_at), 0);
    if (entered_at > write->stamp) /* the entry is newer, whichever reached the panel last */
        cell_enter(cell, &(struct cell_entry){
                             .bytes = entry, .joined = state->joined, .stamp = entered_at});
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
    /* A level goes from one value to the next, whereas a key code comes from 0 and returns there.
     */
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
        update(each);
    }
}

static bool is_news(const struct cell *cell, const uint8_t *found)
{
    const struct state *state = state_of(cell);
    if (!state->known || memcmp(found, cell_known(cell), cell_size(cell)) == 0)
        return false;
    /* Under a waiting write, the change may be an earlier try whose ack was lost. */
    if (state->queued_bits == ALL_BITS || may_have_arrived(state))
        return false;
    bool may_be_consumed_key = state->origin == ORIGIN_OPERATOR && !state->steady &&
                               bytes_are_blank(found, cell_size(cell));
    return state->polled || (state->reading == READING_NEWS && !may_be_consumed_key);
}

static uint32_t content_print(const struct cell *cell, const uint8_t *bytes)
{
    return (uint32_t)fingerprint(bytes, cell_size(cell)) | 1;
}

static void note_unchanged(struct state *state, micros asked)
{
    micros wait = state->origin == ORIGIN_CLIENT ? SETTLING_TIME : STEADY_TIME;
    if (state->origin == ORIGIN_NONE || state->steady || asked - state->changed_at < wait)
        return;
    state->steady = true;
    state->unsaved |= is_from_panel(state);
    /* Only now would an input be restored. */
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
        state->first_content = content_print(cell, found);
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
    if (state->touched_at > observation->asked)
        return check_earlier_write(cell, observation);
    /* Together with its newer part, this would make a value that the panel never held. */
    if (state->flight == FLIGHT_NONE && observation->value_is_overtaken)
        return FINDING_NONE;
    if (state->flight != FLIGHT_NONE)
        finding = check_write(cell, observation);
    else
        check_value(cell, observation);
    state->reading = READING_NONE;
    state->boot_unchecked = false;
    update(cell);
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

/* Restarts. */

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
                 content_print(cell, found) == state->first_content,
        .initial_unknown = !state->first_content,
        .stale = state->stale,
    };
}

void cell_put_back(struct cell *cell, bool proven, micros stamp)
{
    struct state *state = state_of(cell);
    if (state->flight != FLIGHT_CROSSED) { /* that is decided by reading it back */
        requeue(cell);
        end_flight(state);
    }
    if (state->transient_bits)
        take_from_client(cell, ~(state->queued_bits | durable_bits(state)));
    if (proven && is_spent(cell) && !state->polled)
        drop_panel_value(state);
    enqueue(cell, proven ? restorable_bits(cell) : state->client_bits, stamp);
    /* Beside bits that are not restored, the others are put back although the word is not. */
    bool is_put_back = state->queued_bits == ALL_BITS ||
                       (state->transient_bits && restorable_bits(cell) & ~state->client_bits);
    state->in_question = proven && is_from_panel(state) && !is_put_back;
    state->was_known = !proven && (state->known || state->was_known);
    state->known = state->boot_unchecked = false;
    state->reading = READING_NONE;
    /* The rest shows its initial value now, which only the panel knows. */
    if (state->queued_bits != ALL_BITS && state->momentary_bits != ALL_BITS &&
        !cell_area(cell)->live)
        plan_read(cell, READING_QUIET);
    update(cell);
}

void cell_expect_boot(struct cell *cell)
{
    state_of(cell)->boot_blamed = false;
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
    /* While no engine ran, the operator may have changed it too, but rarely to its initial value.
     */
    return read_result->watch.is_inherited && restorable_bits(cell) &&
           cell_evidence(cell, found).reset;
}

bool value_blame_boot(struct cell *cell, const struct boot_read_result *read_result)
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
                     (read_result->watch.covers_all && restorable_bits(each) && !is_spent(cell));
        if (cell_address(each) >= read_result->end)
            continue;
        has_changed |= has_changed_unasked(each, found, read_result);
        found += cell_size(each);
    }
    /* Other content came from the panel, so this value is loaded already. And a boot happens once,
     * so a client's value that goes a second time is taken by the panel's program. */
    bool is_repeated = state->boot_blamed && state->client_bits;
    if (!has_changed || (!was_blank && !was_given) || is_repeated)
        return false;
    bool puts_back = was_given && !state->boot_blamed;
    for (struct cell *each = cell; each; each = next_of_value(each)) {
        if (state_of(each)->first_content == content_print(each, zeros))
            state_of(each)->first_content = 0;
        state_of(each)->boot_blamed |= was_given;
        cell_put_back(each, puts_back, read_result->now);
    }
    return true;
}

void cell_redraw(struct cell *cell, micros stamp)
{
    requeue(cell);
    enqueue(cell, state_of(cell)->client_bits, stamp);
    update(cell);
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
    update(cell);
}

/* Saving. */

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
    update(cell);
}

void cell_plan_save(struct cell *cell, bool restless, bool can_wait)
{
    struct state *state = state_of(cell);
    state->unsaved |= restless != state->restless;
    state->restless = restless;
    state->save_can_wait = can_wait;
    update(cell);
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
    update(cell);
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

void cell_note_newer(struct cell *cell, uint64_t bits)
{
    state_of(cell)->newer_bits = within(cell, state_of(cell)->newer_bits | bits);
}

bool cell_is_wholly_newer(const struct cell *cell)
{
    return state_of(cell)->newer_bits == ALL_BITS;
}

void cell_load(struct cell *cell, const struct kept_cell *kept, micros stamp)
{
    struct state *state = state_of(cell);
    /* A value from the panel is always the whole cell, so it cannot stay if a part is forgotten. */
    bool is_forgotten = state->newer_bits && state->origin == ORIGIN_NONE;
    enum origin origin = is_forgotten ? ORIGIN_CLIENT : kept->origin;
    uint64_t offered = origin == ORIGIN_CLIENT ? kept->client_bits : ALL_BITS;
    uint64_t bits = within(cell, offered & durable_bits(state) & ~state->newer_bits);
    if (!bits)
        return;
    /* Bits that are a client's and yet not newer are from an old retained message, which has
     * overwritten the kept value on the panel. */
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
    update(cell);
}
