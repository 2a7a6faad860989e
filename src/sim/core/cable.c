#include "sim/core/cable.h"

#include "base/queue.h"

enum { QUEUE_LIMIT = 4096 };

/* Bytes that reach the host together: a frame, or one of its two parts. A lost frame stays as an
 * empty piece, so that the observer is told of every report in order. */
struct piece {
    struct buffer bytes;
    micros starts_at, due;
    bool continues; /* the next piece from the panel has the rest of the frame */
    bool is_report;
    bool whole; /* nothing of the frame is lost or damaged */
};

struct cable {
    const struct sim_faults *faults;
    report_observer *on_report;
    void *context;
    uint64_t random;
    bool unplugged;
    unsigned frames_to_lose[DIRECTION_COUNT];
    struct frame_fault frame_fault;
    unsigned answers_hit;
    micros host_began_at; /* when the host began its current run of bytes without a gap */
    micros free_at[DIRECTION_COUNT];
    /* Pieces from the panel and echoes pass into the adapter, and from there to the host. */
    struct queue from_panel, echoes, in_adapter;
    bool inside_frame;     /* the adapter has the first part of a frame, so echoes wait */
    micros hands_over_at;  /* when the adapter next passes its bytes to the host */
    micros frame_began_at; /* when the host got the start of an unfinished frame, or NEVER */
};

struct cable *cable_new(const struct sim_faults *faults, uint64_t seed, report_observer *on_report,
                        void *context)
{
    struct cable *cable = xalloc(sizeof *cable);
    *cable = (struct cable){.faults = faults,
                            .on_report = on_report,
                            .context = context,
                            .random = seed,
                            .frame_began_at = NEVER};
    return cable;
}

static void free_piece(struct piece *piece)
{
    buffer_free(&piece->bytes);
    free(piece);
}

static void free_pieces(struct queue *pieces)
{
    while (pieces->count)
        free_piece(queue_pop(pieces));
    queue_free(pieces);
}

void cable_free(struct cable *cable)
{
    free_pieces(&cable->from_panel);
    free_pieces(&cable->echoes);
    free_pieces(&cable->in_adapter);
    free(cable);
}

micros cable_time(unsigned baud, size_t bytes)
{
    return (micros)bytes * SECONDS(10) / baud;
}

void cable_plug(struct cable *cable, bool plugged, micros now)
{
    cable->unplugged = !plugged;
    if (!plugged)
        cable_forget_output(cable, now);
}

bool cable_is_plugged(const struct cable *cable)
{
    return !cable->unplugged;
}

unsigned cable_answers_hit(const struct cable *cable)
{
    return cable->answers_hit;
}

void cable_lose_next(struct cable *cable, enum direction direction, unsigned frames)
{
    cable->frames_to_lose[direction] = frames;
}

void cable_plan_frame_fault(struct cable *cable, struct frame_fault frame_fault)
{
    cable->frame_fault = frame_fault;
}

/* A random number that is at least 0 and less than 1. */
static double next_random(struct cable *cable)
{
    cable->random = cable->random * 6364136223846793005U + 1442695040888963407U;
    return (double)(cable->random >> 40) / (1 << 24);
}

static bool happens(struct cable *cable, double chance)
{
    return chance > 0 && next_random(cable) < chance;
}

/* A random count of a frame's bytes: at least one, but not all. */
static size_t some_of(struct cable *cable, size_t size)
{
    return size < 2 ? 0 : 1 + (size_t)(next_random(cable) * (double)(size - 1));
}

/* False if a byte was lost or damaged. */
static bool add_through_noise(struct cable *cable, struct buffer *out, const uint8_t *bytes,
                              size_t size)
{
    bool unharmed = true;
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = bytes[i];
        if (happens(cable, cable->faults->damage))
            byte ^= (uint8_t)(1U << (unsigned)(next_random(cable) * 8));
        bool lost = happens(cable, cable->faults->loss);
        if (!lost)
            buffer_add(out, &byte, 1);
        if (lost || byte != bytes[i])
            unharmed = false;
    }
    return unharmed;
}

static size_t bytes_lost(struct cable *cable, enum direction direction, size_t size)
{
    if (cable->frames_to_lose[direction]) {
        cable->frames_to_lose[direction]--;
        return size;
    }
    if (happens(cable, cable->faults->frame_loss[direction]))
        return size;
    return happens(cable, cable->faults->frame_cut[direction]) ? some_of(cable, size) : 0;
}

size_t cable_bytes_lost(struct cable *cable, size_t frame_size)
{
    return bytes_lost(cable, TO_PANEL, frame_size);
}

/* Reserves the wire in one direction, from `start` or as soon after as it is free. */
static struct piece occupy(struct cable *cable, enum direction direction, micros start,
                           micros duration)
{
    micros starts_at = MAX(cable->free_at[direction], start);
    cable->free_at[direction] = starts_at + duration;
    return (struct piece){.starts_at = starts_at, .due = starts_at + duration};
}

static void destroy(struct piece *piece)
{
    buffer_free(&piece->bytes);
    piece->whole = false;
}

/* On a two-wire line, destroys what the panel sends between these times, up to the end of each
 * frame. Returns whether there was a collision. */
static bool collide(struct cable *cable, micros from, micros until)
{
    bool collides = false;
    for (size_t i = 0; cable->faults->two_wire && i < cable->from_panel.count; i++) {
        struct piece *piece = queue_at(&cable->from_panel, i);
        if (!piece->bytes.size || piece->due <= from || piece->starts_at >= until)
            continue;
        destroy(piece);
        if (piece->continues)
            destroy(queue_at(&cable->from_panel, i + 1));
        if (!piece->is_report)
            cable->answers_hit++;
        collides = true;
    }
    return collides;
}

micros cable_send_to_panel(struct cable *cable, const uint8_t *bytes, size_t size, unsigned baud,
                           micros now, struct buffer *inbound)
{
    struct piece echo = occupy(cable, TO_PANEL, now, cable_time(baud, size));
    if (echo.starts_at == now)
        cable->host_began_at = now;
    if (collide(cable, echo.starts_at, echo.due))
        return echo.due;
    if (inbound && !cable->unplugged)
        add_through_noise(cable, inbound, bytes, size);
    if (cable->faults->echo && cable->echoes.count < QUEUE_LIMIT) {
        buffer_add(&echo.bytes, bytes, size);
        queue_push(&cable->echoes, xmemdup(&echo, sizeof echo));
    }
    return echo.due;
}

/* What happens to this frame on its way to the host. */
static struct frame_fault choose_frame_fault(struct cable *cable, size_t size, bool is_report)
{
    const struct sim_faults *faults = cable->faults;
    if (cable->unplugged)
        return (struct frame_fault){size, NEVER};
    size_t lost = bytes_lost(cable, TO_HOST, size);
    if (cable->frame_fault.bytes && (is_report || !cable->frame_fault.only_report)) {
        struct frame_fault planned = {MIN(cable->frame_fault.bytes, size),
                                      cable->frame_fault.pause};
        cable->frame_fault.bytes = 0;
        if (!lost)
            return planned;
    }
    if (lost)
        return (struct frame_fault){lost, NEVER};
    if (happens(cable, faults->pause_chance))
        return (struct frame_fault){some_of(cable, size), faults->pause};
    /* In two parts, a frame can straddle the moment at which the adapter hands over. */
    return (struct frame_fault){faults->adapter_hold ? size / 2 : 0, 0};
}

void cable_send_to_host(struct cable *cable, const uint8_t *bytes, size_t size, unsigned baud,
                        micros start, bool is_report)
{
    if (cable->from_panel.count >= QUEUE_LIMIT)
        return;
    struct frame_fault frame_fault = choose_frame_fault(cable, size, is_report);
    size_t head_size = size - frame_fault.bytes;
    bool is_cut = frame_fault.pause == NEVER;

    struct piece head = occupy(cable, TO_HOST, start, cable_time(baud, head_size));
    head.is_report = is_report;
    head.whole = add_through_noise(cable, &head.bytes, bytes, head_size) && !is_cut;
    head.continues = frame_fault.bytes && !is_cut;
    queue_push(&cable->from_panel, xmemdup(&head, sizeof head));
    if (head.continues) {
        struct piece rest = occupy(cable, TO_HOST, head.due + frame_fault.pause,
                                   cable_time(baud, frame_fault.bytes));
        rest.is_report = is_report;
        rest.whole = add_through_noise(cable, &rest.bytes, bytes + head_size, frame_fault.bytes) &&
                     head.whole;
        queue_push(&cable->from_panel, xmemdup(&rest, sizeof rest));
    }
    if (collide(cable, cable->host_began_at, cable->free_at[TO_PANEL]))
        cable->frames_to_lose[TO_PANEL] = MAX(cable->frames_to_lose[TO_PANEL], 1);
}

void cable_forget_output(struct cable *cable, micros now)
{
    cable->free_at[TO_HOST] = now;
    for (size_t i = 0; i < cable->from_panel.count; i++) {
        struct piece *piece = queue_at(&cable->from_panel, i);
        if (piece->starts_at > now) {
            buffer_free(&piece->bytes);
            piece->whole = false;
            piece->due = cable->free_at[TO_HOST];
        }
        cable->free_at[TO_HOST] = MAX(cable->free_at[TO_HOST], piece->due);
    }
}

static micros first_due(const struct queue *pieces)
{
    const struct piece *piece = queue_at(pieces, 0);
    return piece ? piece->due : NEVER;
}

/* The queue whose first piece is the next to reach the adapter. */
static struct queue *next_source(struct cable *cable)
{
    if (!cable->inside_frame && first_due(&cable->echoes) <= first_due(&cable->from_panel))
        return &cable->echoes;
    return &cable->from_panel;
}

static void enter_adapter(struct cable *cable, struct piece *piece)
{
    if (piece->bytes.size && piece->due > cable->hands_over_at)
        cable->hands_over_at = piece->due + cable->faults->adapter_hold;
    piece->due = MAX(piece->due, cable->hands_over_at);
    cable->inside_frame = piece->continues;
    queue_push(&cable->in_adapter, piece);
}

static void hand_over(struct cable *cable, struct piece *piece, struct buffer *out)
{
    if (piece->bytes.size)
        buffer_add(out, piece->bytes.data, piece->bytes.size);
    cable->frame_began_at = MIN(cable->frame_began_at, piece->due);
    if (!piece->continues) {
        if (piece->is_report && cable->on_report)
            cable->on_report(cable->context, piece->whole, cable->frame_began_at);
        cable->frame_began_at = NEVER;
    }
    free_piece(piece);
}

micros cable_deliver(struct cable *cable, micros now, struct buffer *out)
{
    while (first_due(next_source(cable)) <= now)
        enter_adapter(cable, queue_pop(next_source(cable)));
    while (first_due(&cable->in_adapter) <= now)
        hand_over(cable, queue_pop(&cable->in_adapter), out);
    return MIN(first_due(next_source(cable)), first_due(&cable->in_adapter));
}
