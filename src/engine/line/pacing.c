#include "engine/line/pacing.h"

#include "engine/line/batching.h"
#include "engine/line/parser_trial.h"

/* The panel may still be executing the last batch of the gateway that ran before. */
#define OPENING_PAUSE MILLISECONDS(200)
/* A frame leaves a moment after the time that the engine was given. */
#define GAP_MARGIN MILLISECONDS(1)
/* A batch is late if its answer takes twice the usual delay and this much more. */
#define LATENESS MILLISECONDS(3)
/* The line counts as busy for this long after a write. */
#define LULL MILLISECONDS(200)
/* If the panel was silent for longer than this, it was away. The loss then says nothing about the
 * size of its buffer. */
#define SHORT_SILENCE MILLISECONDS(500)

/* Firmware that waits for silence needs about 5 ms of it, so it never answers sooner than this. */
#define PROMPT_ANSWER MILLISECONDS(3)
/* The slowest such firmware that is known has executed a write after this long. */
#define WRITE_TIME MILLISECONDS(30)

struct batch {
    unsigned frames;
    size_t bytes;
    micros began_at;
    bool overlaps;
};

struct pacing {
    struct engine_context context;
    struct transmitter *transmitter;
    struct parser_trial *trial;
    struct batching *batching;
    struct batch current; /* the writes that no answer is awaited for yet */
    struct batch awaited; /* the writes that the open transaction will confirm */
    micros sent_at, written_at;
    /* The open transaction is a parser trial. */
    bool is_trying;
    bool answers_promptly; /* so it does not wait for silence */
};

struct pacing *pacing_new(const struct engine_context *context, struct transmitter *transmitter,
                          size_t read_size)
{
    struct pacing *pacing = xalloc(sizeof *pacing);
    *pacing = (struct pacing){.context = *context,
                              .transmitter = transmitter,
                              .trial = parser_trial_new(context, transmitter, read_size),
                              .batching = batching_new(context),
                              .sent_at = NEVER};
    return pacing;
}

void pacing_free(struct pacing *pacing)
{
    parser_trial_free(pacing->trial);
    batching_free(pacing->batching);
    free(pacing);
}

static micros now_of(const struct pacing *pacing)
{
    return timer_now(pacing->context.timer);
}

/* Whether the family's manual says how many frames the panel buffers. The writer keeps to that
 * number, so nothing has to be learned here. */
static bool has_known_buffer(const struct pacing *pacing)
{
    return pacing->context.family->buffer_frames != 0;
}

static void forget_panel(struct pacing *pacing)
{
    pacing->answers_promptly = false;
    parser_trial_forget(pacing->trial);
    batching_forget(pacing->batching);
}

void pacing_restart(struct pacing *pacing)
{
    forget_panel(pacing);
    if (!has_known_buffer(pacing))
        transmitter_hold(pacing->transmitter, now_of(pacing) + OPENING_PAUSE);
}

/* What is allowed. */

bool pacing_may_overlap(const struct pacing *pacing, bool has_acks)
{
    if (has_known_buffer(pacing))
        return true;
    return parser_trial_has_proof(pacing->trial) && !batching_gap(pacing->batching) &&
           (has_acks || batching_keeps_up(pacing->batching));
}

bool pacing_is_same_burst(const struct pacing *pacing)
{
    return pacing->sent_at == now_of(pacing) && !batching_gap(pacing->batching);
}

bool pacing_has_room(const struct pacing *pacing, bool has_acks, size_t size)
{
    /* With acks, each write is awaited as soon as it is sent. */
    const struct batch *batch = has_acks ? &pacing->awaited : &pacing->current;
    return !batch->frames || (batch->frames < batching_limit(pacing->batching) &&
                              batch->bytes + size <= pacing->context.family->longest_write);
}

bool pacing_needs_read(const struct pacing *pacing)
{
    if (!pacing->current.frames || has_known_buffer(pacing))
        return false;
    bool may_go_on = pacing_may_overlap(pacing, false) || batching_gap(pacing->batching);
    return !may_go_on ||
           !pacing_has_room(pacing, false, pacing->current.bytes / pacing->current.frames);
}

micros pacing_work_time(const struct pacing *pacing)
{
    const struct batch *batch = &pacing->awaited;
    return batch->overlaps ? 0 : batching_work_time(pacing->batching, batch->frames);
}

/* Whether a parser trial may start. On a half-duplex line, its replies would collide with its
 * reads. */
static bool may_try(const struct pacing *pacing)
{
    return !has_known_buffer(pacing) && !pacing->context.spec->half_duplex &&
           !batching_gap(pacing->batching) && !pacing->current.frames;
}

bool pacing_wants_heartbeat(const struct pacing *pacing)
{
    return may_try(pacing) && parser_trial_is_urgent(pacing->trial);
}

unsigned pacing_begin_heartbeat(struct pacing *pacing)
{
    bool is_busy = pacing->written_at && now_of(pacing) - pacing->written_at < LULL;
    unsigned count = may_try(pacing) ? parser_trial_begin(pacing->trial, is_busy) : 1;
    pacing->is_trying = count > 1;
    return count;
}

/* What happens. */

static void keep_gap_after(struct pacing *pacing, micros time)
{
    micros gap = batching_gap(pacing->batching);
    if (gap)
        transmitter_hold(pacing->transmitter, time + gap + GAP_MARGIN);
}

void pacing_note_frame(struct pacing *pacing)
{
    pacing->sent_at = now_of(pacing);
    keep_gap_after(pacing, transmitter_free_at(pacing->transmitter));
}

void pacing_note_write(struct pacing *pacing, bool has_acks)
{
    struct batch *batch = &pacing->current;
    if (!batch->frames)
        batch->began_at = now_of(pacing);
    batch->frames++;
    batch->bytes += transmitter_last_size(pacing->transmitter);
    batch->overlaps |= pacing_may_overlap(pacing, has_acks) || batching_gap(pacing->batching);
    pacing->written_at = now_of(pacing);
    /* With a gap, no read can follow in the same burst, and without acks nothing else tells when
     * the write is done. A short gap would start such firmware on it, and then disturb it. */
    if (!has_acks && batching_gap(pacing->batching) && !pacing->answers_promptly &&
        !has_known_buffer(pacing))
        transmitter_hold(pacing->transmitter,
                         transmitter_free_at(pacing->transmitter) + WRITE_TIME);
}

void pacing_note_awaited(struct pacing *pacing)
{
    struct batch *awaited = &pacing->awaited;
    if (!awaited->frames)
        awaited->began_at = pacing->current.began_at;
    awaited->frames += pacing->current.frames;
    awaited->bytes += pacing->current.bytes;
    awaited->overlaps |= pacing->current.overlaps;
    pacing->current = (struct batch){0};
}

void pacing_note_heartbeat_reply(struct pacing *pacing, size_t body_size)
{
    parser_trial_note_reply(pacing->trial, body_size);
}

/* The delay allows for the longest framing, which the reply may not have had. And behind a device
 * server, the baud rate may not be the one that the delay was worked out from. */
static bool is_prompt(const struct pacing *pacing, micros delay)
{
    enum { LONGEST_FRAMING = 8 };
    return !link_is_tcp(pacing->context.spec->link.device) &&
           delay + transmitter_time(pacing->transmitter, LONGEST_FRAMING) < PROMPT_ANSWER;
}

bool pacing_note_last_answer(struct pacing *pacing, micros delay, micros usual)
{
    const struct batch *batch = &pacing->awaited;
    pacing->answers_promptly |= !batch->frames && !pacing->is_trying && is_prompt(pacing, delay);
    if (!batch->frames)
        return !pacing->is_trying;
    micros dead_time = parser_trial_dead_time(pacing->trial);
    const struct batch_result result = {
        .frames = batch->frames,
        .duration = now_of(pacing) - batch->began_at,
        .dead_time = dead_time == NEVER ? usual : dead_time,
        .was_late = delay > 2 * usual + LATENESS,
        .overlapped = batch->overlaps,
    };
    batching_note_batch(pacing->batching, &result);
    return batch->overlaps;
}

void pacing_end_transaction(struct pacing *pacing, bool lost, micros silence)
{
    parser_trial_end(pacing->trial);
    pacing->is_trying = false;
    if (silence >= SHORT_SILENCE && lost)
        forget_panel(pacing);
    else if (!has_known_buffer(pacing))
        batching_note_transaction(pacing->batching, pacing->awaited.frames, lost);
    pacing->awaited = (struct batch){0};
    /* Count the gap from now as well. The frame may have been delayed on its way, and only the
     * answer shows that it has arrived. */
    keep_gap_after(pacing, now_of(pacing));
}
