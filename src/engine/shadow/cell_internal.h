/* The fields of a cell, and the small steps that the cell_*.c files share. No other file includes
 * this. The helpers are inline because they run for every cell of every write and read. */
#pragma once

#include "base/codec.h"
#include "engine/shadow/bits.h"
#include "engine/shadow/cell_state.h"
#include "engine/shadow/cell_table.h"

/* The copies of a cell's content: what the panel should hold, what was last sent to it, and what it
 * is known to hold. */
enum { COPY_VALUE, COPY_SENT, COPY_KNOWN, COPY_COUNT };

enum queued { QUEUED_NONE, QUEUED_NEEDS_BASE, QUEUED_READY };
enum flight {
    FLIGHT_NONE,
    FLIGHT_SENT,
    FLIGHT_CROSSED, /* an input came meanwhile, and either may have landed last */
};

struct state {
    uint64_t client_bits; /* the bits of the value that a client gave */
    uint64_t queued_bits, sent_bits;
    uint64_t flipped_bits; /* bits that an unconfirmed write may have changed */
    uint64_t steady_bits;  /* in a word that is not steady, the bits that still are */
    uint64_t momentary_bits;
    uint64_t restored_bits, transient_bits; /* of variables with and without `restore` */
    uint64_t changed_bits;                  /* changed since the cell was last saved */
    uint64_t newer_bits;                    /* newer than any record that is yet to be loaded */
    struct held *held;
    micros queued_since, sent_since; /* the oldest write in each stage */
    micros unread_since;             /* the oldest write that was sent after the latest read */
    micros touched_at;               /* when the last frame was sent, or the last input came */
    micros changed_at;               /* when the value was given or found */
    uint32_t first_content;          /* a fingerprint of what the first read found, or 0 */
    uint16_t byte_fields;            /* the bits of variables that are a byte of the cell */
    enum origin origin : 8;
    enum queued queued : 8;
    enum flight flight : 8;
    enum reading reading : 8;
    uint8_t type; /* 1 + the type, or 0 */
    uint8_t missed_acks, failures;
    bool known;
    bool was_known;    /* COPY_KNOWN was valid until a restart that is not proven */
    bool steady;       /* a later read has found the value unchanged */
    bool in_question;  /* the value may date from before a restart, or from after it */
    bool sent_again;   /* a frame was sent while the previous one was unconfirmed */
    bool only_repeats; /* no write that waits has differed from what the panel held */
    bool shown;
    bool joined, alone, news, unsaved;
    bool declared_joined; /* joined by its variable, even if the present text ends earlier */
    bool raw;             /* a client gave a variable's value by its address */
    bool restless;        /* saves of its changes are being deferred */
    bool stale;           /* loaded from a deferred record, and not yet seen on the panel */
    bool boot_explained;  /* a boot has explained a change, and the value was put back once */
    bool boot_unchecked;  /* it has not been read since the boot watch ended */
    bool just_booted;     /* the last read was attributed to a boot */
    bool read_is_urgent;
    bool save_is_urgent, save_can_wait;
    bool in_use, declared, polled, has_target, secret, has_fields;
};

static const uint8_t zeros[CELL_SIZE_LIMIT];

/* Checks the invariants, and puts the cell into the sets that its state calls for. Call this after
 * changing a field that a set depends on. */
void cell_update(struct cell *cell);

static inline struct state *state_of(const struct cell *cell)
{
    return cell_storage(cell);
}

static inline uint8_t *value_of(const struct cell *cell)
{
    return cell_copy(cell, COPY_VALUE);
}

static inline uint64_t within(const struct cell *cell, uint64_t bits)
{
    return bits_within(bits, cell_size(cell));
}

/* Momentary bits come and go by themselves, so they never count as a difference. */
static inline uint64_t differing(const struct cell *cell, const uint8_t *a, const uint8_t *b)
{
    return bits_differing(a, b, cell_size(cell)) & ~state_of(cell)->momentary_bits;
}

/* A change in a word of bits and bytes concerns only the variables that it touches. */
static inline uint64_t widen_to_variables(const struct cell *cell, uint64_t changed)
{
    const struct state *state = state_of(cell);
    if (!state->has_fields)
        return ALL_BITS;
    for (uint64_t byte = 0xFF; byte <= 0xFF00; byte <<= 8)
        if (changed & byte & state->byte_fields)
            changed |= byte;
    return within(cell, changed);
}

static inline bool is_from_panel(const struct state *state)
{
    return state->origin == ORIGIN_OPERATOR || state->origin == ORIGIN_OBSERVED;
}

static inline bool is_being_written(const struct state *state)
{
    return state->queued != QUEUED_NONE || state->flight != FLIGHT_NONE;
}

static inline bool may_have_arrived(const struct state *state)
{
    return state->flight != FLIGHT_NONE || state->missed_acks;
}

static inline uint64_t pending_bits(const struct state *state)
{
    return state->queued_bits | (state->flight != FLIGHT_NONE ? state->sent_bits : 0);
}

static inline uint64_t kept_bits(const struct state *state)
{
    return is_from_panel(state) ? ALL_BITS : state->client_bits;
}

/* The bits that may be restored and saved. If a variable in the cell is not restored, they are only
 * the bits of the other variables there. Otherwise they are the whole cell. */
static inline uint64_t durable_bits(const struct state *state)
{
    return state->transient_bits ? state->restored_bits & ~state->transient_bits : ALL_BITS;
}

/* The bits that a restart would put back, if this cell were the whole value. */
static inline uint64_t lasting_bits(const struct state *state)
{
    bool is_whole = is_from_panel(state) && state->steady;
    return (is_whole ? ALL_BITS : state->client_bits | state->steady_bits) & durable_bits(state);
}

/* Whether the panel holds the value, or will once the frame in flight is in. */
static inline bool is_on_panel(const struct cell *cell)
{
    const struct state *state = state_of(cell);
    if (state->flight == FLIGHT_NONE ? !state->known : state->flight != FLIGHT_SENT)
        return false;
    size_t copy = state->flight == FLIGHT_NONE ? COPY_KNOWN : COPY_SENT;
    return !differing(cell, value_of(cell), cell_copy(cell, copy));
}

static inline struct cell *first_of_value(const struct cell *cell)
{
    while (cell_before(cell) && cell_is_joined(cell_before(cell)))
        cell = cell_before(cell);
    return (struct cell *)cell;
}

static inline struct cell *next_of_value(const struct cell *cell)
{
    return cell_is_joined(cell) ? cell_after(cell) : NULL;
}

/* Never 0, because 0 stands for a cell that has not been read. */
static inline uint32_t content_fingerprint(const struct cell *cell, const uint8_t *bytes)
{
    return (uint32_t)fingerprint(bytes, cell_size(cell)) | 1;
}

/* A value that the panel has cleared was a key code or a trigger, and leaves nothing to keep. */
static inline bool is_consumed(struct cell *cell)
{
    if (state_of(cell)->origin != ORIGIN_OBSERVED ||
        !bytes_are_blank(value_of(cell), cell_size(cell)))
        return false;
    for (const struct cell *each = first_of_value(cell); each; each = next_of_value(each))
        if (!bytes_are_blank(value_of(each), cell_size(each)))
            return false;
    return true;
}

static inline void set_origin(struct state *state, enum origin origin, micros stamp)
{
    state->origin = origin;
    state->changed_at = stamp;
    state->steady = state->in_question = false;
    state->steady_bits = 0;
    state->unsaved = true;
}

/* Stops keeping a value from the panel. The bits that a client gave stay kept. */
static inline void drop_panel_value(struct state *state)
{
    state->origin = state->client_bits ? ORIGIN_CLIENT : ORIGIN_NONE;
    state->steady_bits = 0;
    state->unsaved = true;
}

/* These bits no longer count as a client's. */
static inline void take_from_client(struct cell *cell, uint64_t bits)
{
    struct state *state = state_of(cell);
    state->client_bits = within(cell, state->client_bits & ~bits);
    if (!is_from_panel(state))
        drop_panel_value(state);
}

static inline void set_known(struct cell *cell, const uint8_t *bytes)
{
    struct state *state = state_of(cell);
    memmove(cell_copy(cell, COPY_KNOWN), bytes, cell_size(cell));
    state->known = true;
    state->was_known = false;
    state->unsaved |= state->stale;
    state->stale = false;
}

/* The panel holds `bytes`. They are the value too, apart from the bits that are being written. */
static inline void adopt(struct cell *cell, const uint8_t *bytes)
{
    struct state *state = state_of(cell);
    bits_copy(value_of(cell), bytes, within(cell, ~pending_bits(state)), cell_size(cell));
    set_known(cell, bytes);
    if (state->queued == QUEUED_NEEDS_BASE && state->flight == FLIGHT_NONE)
        state->queued = QUEUED_READY;
}

static inline void plan_read(struct cell *cell, enum reading reading)
{
    struct state *state = state_of(cell);
    if (cell_area(cell)->read_limit && reading > state->reading)
        state->reading = reading;
}

static inline void enqueue(struct cell *cell, uint64_t bits, micros since)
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

static inline void dequeue(struct cell *cell, uint64_t bits)
{
    struct state *state = state_of(cell);
    state->queued_bits = within(cell, state->queued_bits & ~bits);
    if (!state->queued_bits)
        state->queued = QUEUED_NONE;
    else if (state->queued_bits != ALL_BITS)
        state->queued = QUEUED_NEEDS_BASE;
}

static inline void end_flight(struct state *state)
{
    state->flight = FLIGHT_NONE;
    state->flipped_bits = 0;
    state->missed_acks = 0;
    state->failures = 0;
    state->alone = false;
    state->unsaved = true;
}

/* Moves the write in flight, if there is one, back into the queue. */
static inline void requeue(struct cell *cell)
{
    struct state *state = state_of(cell);
    if (state->flight != FLIGHT_NONE)
        enqueue(cell, state->sent_bits, state->sent_since);
    state->flight = FLIGHT_NONE;
    if (state->queued != QUEUED_NONE && state->queued_bits != ALL_BITS)
        state->queued = QUEUED_NEEDS_BASE; /* the other bits may have changed, so read them again */
}
