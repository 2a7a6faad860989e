#include "engine/line/framer.h"

/* A gap this much longer than the bytes themselves take is a pause. */
#define PAUSE MILLISECONDS(2)
/* How long a frame whose last byte equals a header is held back, to see what follows. */
#define INNER_FRAME_WAIT MILLISECONDS(40)
/* After this, nothing that comes can be the rest of a frame. */
#define LONGEST_PAUSE SECONDS(2)

enum { LONGEST_FRAME = 2100, BARE_ACK_SIZE = 2 };

/* How a byte arrived. */
enum arrival { ARRIVAL_WITH_PREVIOUS, ARRIVAL_NEW_CHUNK, ARRIVAL_AFTER_PAUSE };

enum decision { DECISION_OPEN, DECISION_TAKE, DECISION_NOISE };

struct framer {
    struct engine_context context;
    const struct transmitter *transmitter;
    struct echoes *echoes;
    const struct expectations *expectations; /* during framer_next() */
    struct buffer bytes, arrivals;           /* an enum arrival for each byte */
    struct buffer damaged;                   /* a bool for each byte */
    size_t at;                               /* the first byte not yet handed out */
    bool reuses_byte; /* that byte was handed out already, as the end of a frame */
    micros received_at, stuck_since;
};

struct framer *framer_new(const struct engine_context *context,
                          const struct transmitter *transmitter, struct echoes *echoes)
{
    struct framer *framer = xalloc(sizeof *framer);
    *framer = (struct framer){.context = *context, .transmitter = transmitter, .echoes = echoes};
    return framer;
}

void framer_free(struct framer *framer)
{
    buffer_free(&framer->bytes);
    buffer_free(&framer->arrivals);
    buffer_free(&framer->damaged);
    free(framer);
}

void framer_add(struct framer *framer, const uint8_t *bytes, const bool *damaged, size_t size)
{
    micros now = timer_now(framer->context.timer);
    micros gap = now - framer->received_at;
    if (!size)
        return;
    buffer_consume(&framer->bytes, framer->at);
    buffer_consume(&framer->arrivals, framer->at);
    buffer_consume(&framer->damaged, framer->at);
    framer->at = 0;
    if (!framer->bytes.size)
        framer->stuck_since = now;
    framer->received_at = now;
    bool paused = gap > transmitter_time(framer->transmitter, size + 2) + PAUSE;
    buffer_add(&framer->bytes, bytes, size);
    buffer_fill(&framer->arrivals, paused ? ARRIVAL_AFTER_PAUSE : ARRIVAL_NEW_CHUNK, 1);
    buffer_fill(&framer->arrivals, ARRIVAL_WITH_PREVIOUS, size - 1);
    if (damaged)
        buffer_add(&framer->damaged, damaged, size);
    else
        buffer_fill(&framer->damaged, false, size);
}

bool framer_is_inside_frame(const struct framer *framer)
{
    return framer->at < framer->bytes.size;
}

void framer_clear(struct framer *framer)
{
    framer->at = framer->bytes.size;
    framer->reuses_byte = false;
}

static enum fit fit_of(const struct framer *framer, const struct piece *piece)
{
    if (piece->is_echo)
        return FIT_AWAITED;
    return framer->expectations->fit(framer->expectations->context, &piece->message);
}

/* What starts at this position. Its size is 0 if it is unfinished. */
static struct piece piece_at(const struct framer *framer, size_t at)
{
    const struct engine_context *context = &framer->context;
    size_t left = framer->bytes.size - at;
    struct piece piece = {.bytes = framer->bytes.data + at};
    piece.size = context->family->decode(context->dialect, framer->expectations->question,
                                         piece.bytes, left, &piece.message);
    bool is_frame = piece.size && piece.message.kind == MESSAGE_FRAME;
    if (is_frame && !echoes_are_known(framer->echoes) && fit_of(framer, &piece) > FIT_REPORT)
        return piece;
    enum echo_match echo =
        echoes_match(framer->echoes, piece.bytes, left, timer_now(context->timer), &piece.size);
    piece.is_echo = echo == ECHO_WHOLE;
    if (echo == ECHO_UNFINISHED && !is_frame)
        piece.size = 0;
    return piece;
}

static bool is_noise(const struct piece *piece)
{
    return piece->size && !piece->is_echo && piece->message.kind == MESSAGE_NOISE;
}

/* Whether the piece is evidence against a frame that contains it. A bare ack is not, since its two
 * bytes are too common in ordinary data. */
static bool is_evidence(const struct piece *piece)
{
    return piece->size > BARE_ACK_SIZE && !is_noise(piece);
}

static bool came_after_pause(const struct framer *framer, size_t at)
{
    return framer->arrivals.data[at] == ARRIVAL_AFTER_PAUSE;
}

static bool is_header(const struct framer *framer, size_t at)
{
    return dialect_starts_frame(framer->context.dialect, framer->bytes.data + at, 1);
}

static bool has_unchecked_frames(const struct framer *framer)
{
    return framer->context.family->unchecked_framings & 1U << framer->context.dialect->framing;
}

/* Whether the surroundings confirm a frame: either no noise follows it, or it arrived in one chunk
 * with nothing after it. */
static bool stands_apart(const struct framer *framer, size_t start, size_t end)
{
    if (end < framer->bytes.size) {
        struct piece next = piece_at(framer, end);
        return !is_noise(&next);
    }
    for (size_t at = start + 1; at < end; at++)
        if (framer->arrivals.data[at] != ARRIVAL_WITH_PREVIOUS)
            return false;
    return true;
}

/* An inner frame may start at `at`, but is unfinished. The outer frame is held back for the whole
 * timeout if the inner one is likely to be real, and otherwise only briefly. */
static enum decision wait_for_inner(struct framer *framer, const struct piece *frame, size_t at)
{
    bool answer_is_due = framer->expectations->is_waiting && fit_of(framer, frame) < FIT_OPEN_ENDED;
    bool is_likely = answer_is_due || came_after_pause(framer, at) || framer->bytes.size - at > 1;
    micros wait = is_likely ? framer->context.spec->timeout : INNER_FRAME_WAIT;
    micros deadline = framer->received_at + wait + transmitter_time(framer->transmitter, 4);
    return timer_due(framer->context.timer, deadline) ? DECISION_TAKE : DECISION_OPEN;
}

static bool fits_better(const struct framer *framer, const struct piece *inner,
                        const struct piece *frame)
{
    enum fit fit = fit_of(framer, inner);
    if (fit != FIT_REPORT)
        return fit != FIT_NONE;
    return fit_of(framer, frame) == FIT_NONE || fit_of(framer, frame) == FIT_OPEN_ENDED;
}

/* Checks the complete frame at the front against an inner frame that may start at `at`. */
static enum decision check_inner(struct framer *framer, const struct piece *frame, size_t at)
{
    size_t end = framer->at + frame->size;
    struct piece inner = piece_at(framer, at);
    bool paused = came_after_pause(framer, at);
    if (inner.size && !is_evidence(&inner))
        return DECISION_TAKE;
    if (inner.size && at + inner.size == end)
        return paused || fits_better(framer, &inner, frame) ? DECISION_NOISE : DECISION_TAKE;
    if (!has_unchecked_frames(framer) || (!paused && stands_apart(framer, framer->at, end)))
        return DECISION_TAKE;
    if (!inner.size)
        return wait_for_inner(framer, frame, at);
    return paused || at + inner.size > end ? DECISION_NOISE : DECISION_TAKE;
}

static enum decision check_whole(struct framer *framer, const struct piece *frame)
{
    enum decision result = DECISION_TAKE;
    for (size_t at = framer->at + 1; at < framer->at + frame->size; at++) {
        enum decision decision =
            is_header(framer, at) ? check_inner(framer, frame, at) : DECISION_TAKE;
        if (decision == DECISION_NOISE)
            return decision;
        if (decision == DECISION_OPEN)
            result = decision;
    }
    return result;
}

/* Whether no byte has come for the timeout, or the frame has taken longer than any frame can. */
static bool is_stalled(struct framer *framer)
{
    micros longest = transmitter_time(framer->transmitter, LONGEST_FRAME);
    micros since = MIN(framer->received_at, framer->stuck_since + longest);
    return timer_due(framer->context.timer, since + framer->context.spec->timeout);
}

/* An unfinished frame is noise if a complete message starts inside it after a pause. Once the frame
 * has stalled, any complete message inside it is enough. */
static enum decision check_unfinished(struct framer *framer)
{
    bool stalled = is_stalled(framer);
    for (size_t at = framer->at + 1; at < framer->bytes.size; at++) {
        if (!stalled && !came_after_pause(framer, at))
            continue;
        struct piece inner = piece_at(framer, at);
        if (is_evidence(&inner) || (stalled && inner.size && !is_noise(&inner)))
            return DECISION_NOISE;
    }
    micros limit = MAX(LONGEST_PAUSE, framer->context.spec->timeout);
    return timer_due(framer->context.timer, framer->received_at + limit) ? DECISION_NOISE
                                                                         : DECISION_OPEN;
}

static enum decision check(struct framer *framer, const struct piece *piece)
{
    if (!piece->size)
        return check_unfinished(framer);
    if (piece->is_echo)
        return DECISION_TAKE;
    return is_noise(piece) ? DECISION_NOISE : check_whole(framer, piece);
}

/* The run of noise at the front. Its first byte is already known to be noise. */
static struct piece noise_at_front(const struct framer *framer)
{
    size_t end = framer->at + 1;
    while (end < framer->bytes.size && !is_header(framer, end) &&
           framer->arrivals.data[end] == ARRIVAL_WITH_PREVIOUS) {
        struct piece next = piece_at(framer, end);
        if (!is_noise(&next))
            break;
        end++;
    }
    return (struct piece){.bytes = framer->bytes.data + framer->at, .size = end - framer->at};
}

static void pass(struct framer *framer, const struct piece *piece)
{
    framer->at += piece->size;
    framer->stuck_since = timer_now(framer->context.timer);
    if (piece->is_echo)
        echoes_take(framer->echoes, piece->bytes, piece->size);
    /* If the frame's last byte equals a header byte, it is looked at again. The real last byte of
     * the CRC may have been lost, and this one may be the start of the next frame. */
    framer->reuses_byte = is_evidence(piece) && !piece->is_echo && !has_unchecked_frames(framer) &&
                          is_header(framer, framer->at - 1);
    if (framer->reuses_byte)
        framer->at--;
}

bool framer_next(struct framer *framer, const struct expectations *expectations,
                 struct piece *piece)
{
    framer->expectations = expectations;
    while (framer->at < framer->bytes.size) {
        *piece = piece_at(framer, framer->at);
        enum decision decision = check(framer, piece);
        if (decision == DECISION_OPEN)
            return false;
        if (decision == DECISION_NOISE && framer->reuses_byte) {
            pass(framer, &(struct piece){.size = 1});
            continue;
        }
        if (decision == DECISION_NOISE)
            *piece = noise_at_front(framer);
        else if (!piece->is_echo && memchr(framer->damaged.data + framer->at, true, piece->size))
            *piece = (struct piece){.bytes = piece->bytes, .size = piece->size};
        pass(framer, piece);
        return true;
    }
    return false;
}
