/* The line: one state machine that matches the panel's answers to the requests.
 *
 * These protocols have no sequence numbers. An ack does not say which write it is for, and on DGUS
 * a reply looks just like a report. If a request were given up after a timeout, its late reply
 * could be taken for an operator's input, or its late ack could confirm the wrong write.
 *
 * But a panel answers in order. So when an answer is overdue, the line sends a probe, which is a
 * harmless read. Once the probe is answered, every earlier request has either been answered or is
 * lost for good. Only then does the next transaction start.
 *
 *               a request is sent               every answer is in
 *      CLEAR ----------------------> WAITING --------------------------------------> CLEAR
 *        |                            |   |                                           ^ ^
 *        | resynchronize      overdue |   | the last reply is in,     the ack comes,  | |
 *        |                            |   | but an ack may follow     or time is up   | |
 *        |                            v   +----------------------> ENDING ------------+ |
 *        +------------------------> PROBING                          ^                  |
 *                                    | ^ | |  a probe is answered,   |                  |
 *                a probe is missed,  +-+ | +-------------------------+                  |
 *                and another is sent     |    but more may follow                       |
 *                                        +----------------------------------------------+
 *                                             a probe is answered, and nothing is open
 *
 * line_resynchronize() leads to PROBING from every phase: after a stray ack, a change of the baud
 * rate, or a new link. So does line_disown(). WAITING also goes there without waiting if the step
 * asks for it, or if it is not yet known whether the panel sends acks.
 *
 * For example, the reply to a read is 100 ms overdue, so a heartbeat is sent as a probe. If the
 * panel was only slow, both replies come, and the read ends with OUTCOME_DONE. If only the
 * heartbeat's reply comes, the read ends with OUTCOME_UNANSWERED. If nothing comes, each probe ends
 * in a LINE_MISS, and the transaction stays open even while the panel is offline.
 *
 * transmitter.c sends. framer.c cuts the received bytes into messages, echoes.c recognises our own
 * frames among them, and receiver.c passes the rest on. unanswered.c lists the open requests.
 * acks.c learns whether the panel sends acks, and round_trip.c how fast it answers. pacing.c, with
 * batching.c and parser_trial.c, decides how much may be sent at once. */
#include "engine/line/line.h"

#include "engine/line/pacing.h"
#include "engine/line/round_trip.h"
#include "engine/line/unanswered.h"

#include <assert.h>

/* In a family without a second probe, no reply can show that the remaining heartbeats are lost.
 * After one of them is answered, the others are waited for this long. See end_by_waiting(). */
#define LATE_HEARTBEAT_WAIT MILLISECONDS(400)
/* An answer counts as on time until it is this much later than usual. */
#define ON_TIME MILLISECONDS(50)
/* The silence between an answer and a further probe. See leaves_gap(). */
#define USUAL_GAP MILLISECONDS(30)
/* The time allowed for each frame that a panel with a frame buffer has still to execute. */
#define DRAWING_TIME MILLISECONDS(50)

/* In bytes. USUAL_REPLY is assumed for a reply whose size is not known beforehand. */
enum { STREAM_LIMIT = 4096, USUAL_REPLY = 140, FRAMING_SIZE = 8, WRITE_FRAMING = 6 };

enum phase {
    PHASE_CLEAR,
    PHASE_WAITING,
    PHASE_PROBING, /* something is overdue or unexplained */
    PHASE_ENDING,  /* every reply is in, but an ack or a late heartbeat's reply may follow */
};

struct transaction {
    enum sender sender;
    const struct step *step; /* the sender's, or NULL */
    const char *label;
    micros started_at;
    micros expected_at; /* when the last request's answer would be in, by wire time alone */
    unsigned covers;    /* how many unconfirmed frames were sent before that request */
    micros due_at;      /* `expected_at`, plus the time that the panel may need to work */
    micros answered_at; /* of the latest ack or reply */
    const struct step *awaited_probe;
    micros probe_deadline, ends_at;
    /* The acks expected for writes, those that may come with replies, and those received. */
    unsigned acks_due, acks_with_replies, acks;
    uint8_t last_opcode; /* of the last reply */
    unsigned lost;
    bool replied, refused, noisy, probed, has_heartbeat;
    bool only_ends_batch; /* its heartbeat is not one that the engine has asked for */
    bool acks_were_known; /* the ack mode was known when the transaction started */
    bool heard_since_miss;
    micros silence, silence_end;
};

struct line {
    struct engine_context context;
    struct transmitter *transmitter;
    struct echoes *echoes;
    struct ack_habits *acks;
    struct round_trip *round_trip;
    struct pacing *pacing;
    struct unanswered *unanswered;

    enum phase phase;
    struct transaction transaction;
    struct step heartbeat, second_probe;
    struct step question;      /* the shape of the reply that the sender waits for */
    struct step lost_question; /* the same for the last question that was lost */
    bool question_is_secret;
    size_t reply_start, reply_size; /* the sender's part of that reply; SIZE_MAX for the rest */
    struct buffer reply, heartbeat_reply;
    unsigned unconfirmed;
    bool forbids_read; /* no read may follow the last write; ends_by_time() says why */
    micros work_time;  /* how long the panel may need for the unconfirmed frames */
    micros heard_at;
    micros inherited_until; /* replies to an earlier gateway's requests may come until then */
};

static micros now_of(const struct line *line)
{
    return timer_now(line->context.timer);
}

struct line *line_new(const struct engine_context *context, struct transmitter *transmitter,
                      struct echoes *echoes)
{
    struct line *line = xalloc(sizeof *line);
    *line = (struct line){.context = *context,
                          .transmitter = transmitter,
                          .echoes = echoes,
                          .acks = acks_new(context->spec),
                          .round_trip = round_trip_new(context->spec->timeout),
                          .unanswered = unanswered_new(),
                          .heard_at = timer_now(context->timer),
                          .inherited_until = timer_now(context->timer) + LONGEST_TIMEOUT};
    context->family->heartbeat(&line->heartbeat);
    if (context->family->second_probe)
        context->family->second_probe(&line->second_probe);
    line->pacing = pacing_new(context, transmitter,
                              transmitter_frame(transmitter, &line->heartbeat.body)->size);
    return line;
}

void line_free(struct line *line)
{
    acks_free(line->acks);
    round_trip_free(line->round_trip);
    pacing_free(line->pacing);
    unanswered_free(line->unanswered);
    step_free(&line->heartbeat);
    step_free(&line->second_probe);
    buffer_free(&line->reply);
    buffer_free(&line->heartbeat_reply);
    free(line);
}

/* Sending. */

static bool transmit(struct line *line, const struct step *step, const char *label, bool secret)
{
    const struct buffer *bytes =
        step->unframed ? &step->body : transmitter_frame(line->transmitter, &step->body);
    if (!bytes)
        return false;
    transmitter_send(line->transmitter, bytes, label, secret);
    pacing_note_frame(line->pacing);
    echoes_expect(line->echoes, bytes, step == &line->heartbeat || step == &line->second_probe,
                  transmitter_free_at(line->transmitter));
    return true;
}

static void start_transaction(struct line *line, enum sender sender, const char *label)
{
    assert(!unanswered_oldest(line->unanswered));
    line->phase = PHASE_WAITING;
    line->transaction =
        (struct transaction){.sender = sender,
                             .label = label,
                             .started_at = now_of(line),
                             .acks_were_known = acks_mode(line->acks) != ACK_MODE_UNKNOWN};
}

/* Notes when the answer to the request that has just been sent should be in. */
static void await(struct line *line, const struct step *step)
{
    struct transaction *transaction = &line->transaction;
    size_t size = step->prefix_size + (size_t)MAX(step->reply_size, 0) + FRAMING_SIZE;
    transaction->expected_at =
        transmitter_free_at(line->transmitter) + transmitter_time(line->transmitter, size);
    transaction->covers = line->unconfirmed;
    pacing_note_awaited(line->pacing);
    micros work_time =
        transaction->probed ? 0 : MAX(line->work_time, pacing_work_time(line->pacing));
    micros due_at = transaction->expected_at + MAX(work_time, MILLISECONDS(step->timeout_ms));
    if (step->reply_size == ANY_SIZE)
        due_at += transmitter_time(line->transmitter, USUAL_REPLY);

    transaction->due_at = MAX(transaction->due_at, due_at);
}

static void await_reply(struct line *line, const struct step *step)
{
    unanswered_add(line->unanswered, step);
    if (acks_may_come_with(line->acks, step->prefix[0]))
        line->transaction.acks_with_replies++;
    await(line, step);
}

/* For a frame that gets no ack. It opens no transaction; a later request's answer covers it. */
static enum outcome leave_unconfirmed(struct line *line, const struct step *step)
{
    line->unconfirmed++;
    line->forbids_read = step->optional;
    line->work_time = MAX(line->work_time, MILLISECONDS(step->timeout_ms));
    if (line->context.family->buffer_frames)
        line->work_time += DRAWING_TIME;
    return OUTCOME_UNCONFIRMED;
}

static enum outcome await_ack(struct line *line, enum sender sender, const struct step *step,
                              const char *label)
{
    enum ack_mode mode = acks_mode(line->acks);
    pacing_note_write(line->pacing, mode != ACK_MODE_OFF);
    if (mode == ACK_MODE_OFF || (mode == ACK_MODE_UNKNOWN && step->optional))
        return leave_unconfirmed(line, step);
    if (line->phase != PHASE_WAITING)
        start_transaction(line, sender, label);
    line->transaction.acks_due++;
    await(line, step);
    /* It is not known whether this panel sends acks, so probe at once. An ack would come before the
     * probe's reply, which settles the question without a timeout. */
    if (mode == ACK_MODE_UNKNOWN)
        line->phase = PHASE_PROBING;
    return OUTCOME_AWAITED;
}

/* Sends a request that expects a reply. If that reply could look like a report, a longer read is
 * sent instead, and keep_reply() cuts out the part that the sender has asked for. */
static enum outcome ask_question(struct line *line, enum sender sender, const struct step *step,
                                 const char *label, bool secret)
{
    const struct family *family = line->context.family;
    struct step longer = {0};
    size_t skipped = 0;
    bool lengthened = family->lengthen_read && family->lengthen_read(step, &longer, &skipped);
    const struct step *sent = lengthened ? &longer : step;
    bool ok = transmit(line, sent, label, secret);
    if (ok) {
        start_transaction(line, sender, label);
        line->question = (struct step){.expect = EXPECT_REPLY,
                                       .prefix_size = sent->prefix_size,
                                       .reply_size = sent->reply_size,
                                       .timeout_ms = step->timeout_ms,
                                       .optional = step->optional};
        memcpy(line->question.prefix, sent->prefix, sizeof sent->prefix);
        line->question_is_secret = secret;
        line->reply_start = sent->prefix_size + skipped;
        line->reply_size = lengthened ? (size_t)step->reply_size : SIZE_MAX;
        await_reply(line, &line->question);
        if (step->probed_at_once)
            line->phase = PHASE_PROBING;
    }
    step_free(&longer);
    return ok ? OUTCOME_AWAITED : OUTCOME_REFUSED;
}

enum outcome line_ask(struct line *line, enum sender sender, const struct step *step,
                      const char *label, bool secret)
{
    enum outcome outcome = OUTCOME_AWAITED;
    buffer_truncate(&line->reply, 0);
    if (step->expect == EXPECT_REPLY) {
        outcome = ask_question(line, sender, step, label, secret);
    } else if (!transmit(line, step, label, secret)) {
        outcome = OUTCOME_REFUSED;
    } else if (step->expect == EXPECT_NOTHING) {
        outcome = OUTCOME_UNCONFIRMED;
    } else if (step->expect == EXPECT_ACK) {
        outcome = await_ack(line, sender, step, label);
    } else {
        start_transaction(line, sender, label);
        await(line, step);
    }
    if (outcome == OUTCOME_AWAITED)
        line->transaction.step = step;
    return outcome;
}

enum outcome line_write(struct line *line, const struct buffer *body, const char *label,
                        bool secret)
{
    const struct step step = {.body = *body};
    if (!transmit(line, &step, label, secret))
        return OUTCOME_REFUSED;
    return await_ack(line, SENDER_WRITER, &step, label);
}

bool line_is_secret(const struct line *line, const struct step *request)
{
    return request == &line->question && line->question_is_secret;
}

void line_send_unframed(struct line *line, const struct buffer *bytes, const char *label)
{
    transmit(line, &(struct step){.body = *bytes, .unframed = true}, label, false);
}

/* Probing. */

bool line_is_streaming(const struct line *line)
{
    const struct step *step = line->transaction.step;
    return line->phase == PHASE_WAITING && step && step->expect == EXPECT_STREAM;
}

/* After some steps a probe would do harm, because the panel is taking raw bytes, restarting, or
 * changing its baud rate. The sender of such a step gets its answer by a timeout instead. */
static bool ends_by_time(const struct line *line)
{
    const struct step *step = line->transaction.step;
    return line_is_streaming(line) || (line->phase == PHASE_WAITING && step && step->optional);
}

/* Whether a probe may be sent although an answer is still due. On a half-duplex line it would
 * collide with that answer. And a panel that may be executing a batch must not be sent anything,
 * except in the same burst as that batch. In both cases the probe waits until the answer is
 * overdue. */
static bool leaves_room_for_answer(struct line *line)
{
    const struct transaction *transaction = &line->transaction;
    bool is_half_duplex = line->context.spec->half_duplex;
    bool is_due = unanswered_oldest(line->unanswered) || transaction->acks < transaction->acks_due;
    if (!is_half_duplex && (line_may_overlap(line) || pacing_is_same_burst(line->pacing)))
        return true;
    if (!is_due)
        return true;
    micros done_at =
        transaction->expected_at + (transaction->probed ? 0 : pacing_work_time(line->pacing));
    micros heard_at = is_half_duplex ? line->heard_at : transaction->answered_at;
    return timer_due(line->context.timer,
                     MAX(done_at, heard_at) + round_trip_probe_delay(line->round_trip));
}

/* The panel may be missing frames because it needs a gap between them. batching.c learns that only
 * from transactions that have ended. So the probes have to leave a gap already, or this transaction
 * might never end. */
static bool leaves_gap(struct line *line)
{
    return !line->transaction.probed || line_may_overlap(line) ||
           timer_due(line->context.timer, line->transaction.answered_at + USUAL_GAP);
}

bool line_wants_probe(struct line *line)
{
    const struct transaction *transaction = &line->transaction;
    if (line->phase == PHASE_PROBING)
        return !transaction->awaited_probe && leaves_room_for_answer(line) && leaves_gap(line);
    return line->phase == PHASE_WAITING && !ends_by_time(line) &&
           timer_due(line->context.timer, MAX(transaction->due_at, transaction->answered_at) +
                                              round_trip_probe_delay(line->round_trip));
}

/* All heartbeats look the same. If several are open, a reply may be for the oldest one, and says
 * nothing about the others. So once the panel answers again, the family's second probe is sent. Its
 * reply looks different, and closes all the heartbeats before it. */
static const struct step *choose_probe(const struct line *line)
{
    bool heartbeats_are_open = unanswered_oldest(line->unanswered) == &line->heartbeat;
    if (heartbeats_are_open && line->transaction.heard_since_miss &&
        line->context.family->second_probe)
        return &line->second_probe;
    return &line->heartbeat;
}

static void send_heartbeats(struct line *line, unsigned count)
{
    start_transaction(line, SENDER_NONE, "heartbeat");
    while (count--) {
        transmit(line, &line->heartbeat, "heartbeat", false);
        await_reply(line, &line->heartbeat);
    }
}

void line_probe(struct line *line)
{
    struct transaction *transaction = &line->transaction;
    if (line->phase == PHASE_CLEAR) {
        send_heartbeats(line, pacing_begin_heartbeat(line->pacing));
        return;
    }
    const struct step *probe = choose_probe(line);
    transmit(line, probe, line_label(line, probe), false);
    line->phase = PHASE_PROBING;
    transaction->probed = true;
    await_reply(line, probe);
    transaction->awaited_probe = probe;
    transaction->probe_deadline = transaction->due_at + round_trip_timeout(line->round_trip);
}

bool line_wants_heartbeat(const struct line *line)
{
    return pacing_wants_heartbeat(line->pacing);
}

bool line_end_batch(struct line *line, bool is_ready)
{
    bool is_same_burst = pacing_is_same_burst(line->pacing);
    if (line->phase == PHASE_PROBING && is_same_burst && line_wants_probe(line)) {
        line_probe(line);
        return true;
    }
    if (line->phase != PHASE_CLEAR || line->forbids_read || !(is_ready || is_same_burst) ||
        !pacing_needs_read(line->pacing))
        return false;
    send_heartbeats(line, 1);
    line->transaction.only_ends_batch = true;
    return true;
}

void line_resynchronize(struct line *line)
{
    if (line->phase == PHASE_CLEAR)
        start_transaction(line, SENDER_NONE, "heartbeat");
    line->phase = PHASE_PROBING;
}

void line_disown(struct line *line, enum sender sender)
{
    if (line->phase == PHASE_CLEAR || line->transaction.sender != sender)
        return;
    line->transaction.sender = SENDER_NONE;
    line->transaction.step = NULL;
    line->phase = PHASE_PROBING;
}

void line_open(struct line *line)
{
    pacing_restart(line->pacing);
    line_resynchronize(line);
}

void line_close(struct line *line)
{
    line_resynchronize(line);
    line->transaction.awaited_probe = NULL;
    line->transaction.heard_since_miss = false;
    line->transaction.lost++;
}

/* The end of a transaction. */

static enum outcome outcome_of(const struct transaction *transaction)
{
    if (!transaction->acks_due) {
        if (transaction->replied)
            return OUTCOME_DONE;
        return transaction->refused && !transaction->probed ? OUTCOME_REFUSED : OUTCOME_UNANSWERED;
    }
    /* An ack does not say which frame it is for. So the writes count only if all acks are in,
     * including those that come with the replies to probes. */
    if (transaction->acks >= transaction->acks_due + transaction->acks_with_replies) {
        if (!transaction->refused)
            return OUTCOME_DONE;
        return transaction->lost ? OUTCOME_UNANSWERED : OUTCOME_REFUSED;
    }
    bool may_lack_acks = !transaction->acks_were_known && !transaction->acks && !transaction->lost;
    return may_lack_acks ? OUTCOME_UNCONFIRMED : OUTCOME_UNANSWERED;
}

static void end_transaction(struct line *line, struct line_event *event)
{
    const struct transaction *transaction = &line->transaction;
    enum outcome outcome = outcome_of(transaction);
    bool acks_missing = transaction->acks_due && outcome == OUTCOME_UNANSWERED;

    event->kind = LINE_ANSWER;
    event->answer = (struct answer){
        .sender = transaction->sender,
        .outcome = outcome,
        .reply = &line->reply,
        .acks_are_doubtful = transaction->noisy && line->context.family->acks_replies,
        .heartbeat = transaction->has_heartbeat ? &line->heartbeat_reply : NULL,
        .is_incidental = transaction->only_ends_batch && !transaction->probed,
        .lost = transaction->lost || acks_missing,
        .silence = transaction->silence,
        .silence_end = transaction->silence_end,
        .was_probed = transaction->probed,
        .started_at = transaction->started_at,
    };
    if (transaction->acks_due && !transaction->acks)
        acks_note_none(line->acks);
    if (transaction->covers && transaction->lost)
        acks_note_loss(line->acks);
    if (!transaction->acks_due && (transaction->replied || transaction->has_heartbeat))
        acks_note_transaction(line->acks, transaction->last_opcode, transaction->acks > 0);
    if (event->answer.lost)
        output_count(line->context.output, METRIC_TIMEOUTS, 1);
    if (line->question.expect == EXPECT_REPLY && !transaction->replied && !line->question.optional)
        line->lost_question = line->question;
    line->question = (struct step){0};
    pacing_end_transaction(line->pacing, event->answer.lost, transaction->silence);
    line->unconfirmed -= transaction->covers;
    line->work_time = 0;
    line->inherited_until = 0;
    line->phase = PHASE_CLEAR;
    echoes_note_answer(line->echoes, line->unconfirmed, now_of(line));
    if (transaction->acks_due && event->answer.acks_are_doubtful && !transaction->probed)
        line_resynchronize(line);
}

/* The answer to the transaction's last request has come. Its delay is a sample of the round-trip
 * time, unless the panel had work to do first. */
static void note_last_answer(struct line *line)
{
    const struct transaction *transaction = &line->transaction;
    micros delay = now_of(line) - transaction->expected_at;
    bool is_plain = !line->work_time && !(transaction->step && transaction->step->timeout_ms);
    if (is_plain &&
        pacing_note_last_answer(line->pacing, delay, round_trip_turnaround(line->round_trip)))
        round_trip_note(line->round_trip, delay);
    if (line->unconfirmed == transaction->covers)
        transmitter_note_drained(line->transmitter);
}

static bool after_last_reply(struct line *line, struct line_event *event)
{
    struct transaction *transaction = &line->transaction;

    note_last_answer(line);

    if (acks_may_follow(line->acks, transaction->last_opcode)) {
        line->phase = PHASE_ENDING;
        transaction->ends_at =
            now_of(line) + acks_wait(line->acks) + transmitter_time(line->transmitter, 2);
        return false;
    }
    end_transaction(line, event);
    return true;
}

/* Receiving. */

const struct step *line_question(const struct line *line)
{
    return &line->question;
}

const struct step *line_awaits(const struct line *line, const struct message *frame)
{
    return unanswered_match(line->unanswered, frame);
}

const char *line_label(const struct line *line, const struct step *request)
{
    if (request == &line->question)
        return line->transaction.label;
    return request == &line->heartbeat ? "heartbeat" : "probe";
}

bool line_is_stray_reply(const struct line *line, const struct message *frame)
{
    const struct family *family = line->context.family;
    if (step_matches(&line->heartbeat, frame) || step_matches(&line->second_probe, frame))
        return true;
    return family->looks_like_reply && family->looks_like_reply(line->context.dialect, frame) &&
           (now_of(line) < line->inherited_until || step_matches(&line->lost_question, frame));
}

void line_note_noise(struct line *line)
{
    line->transaction.noisy = true;
}

void line_note_heard(struct line *line)
{
    struct transaction *transaction = &line->transaction;
    micros silence = now_of(line) - line->heard_at;
    if (line->phase != PHASE_CLEAR && silence > transaction->silence) {
        transaction->silence = silence;
        transaction->silence_end = now_of(line);
    }
    line->heard_at = now_of(line);
}

static void keep_reply(struct line *line, const struct step *request, const struct message *frame)
{
    if (request == &line->question) {
        buffer_add(&line->reply, frame->body + line->reply_start,
                   MIN(line->reply_size, frame->size - line->reply_start));
        line->transaction.replied = true;
    }
    /* A sender's question may be the same read as the heartbeat. Then it may have been matched with
     * the reply to a probe, so that reply serves as the heartbeat's too. */
    if (request == &line->heartbeat ||
        (line->transaction.probed && step_matches(&line->heartbeat, frame))) {
        size_t start = line->heartbeat.prefix_size;
        buffer_truncate(&line->heartbeat_reply, 0);
        buffer_add(&line->heartbeat_reply, frame->body + start, frame->size - start);
        line->transaction.has_heartbeat = true;
    }
}

bool line_take_reply(struct line *line, const struct message *frame, struct line_event *event)
{
    const struct step *request = unanswered_match(line->unanswered, frame);
    struct transaction *transaction = &line->transaction;
    transaction->lost += unanswered_close(line->unanswered, request);
    transaction->last_opcode = frame->body[0];
    transaction->heard_since_miss = true;
    transaction->answered_at = now_of(line);
    if (request == &line->heartbeat && !transaction->probed)
        pacing_note_heartbeat_reply(line->pacing, frame->size);
    keep_reply(line, request, frame);
    if (transaction->awaited_probe && step_matches(transaction->awaited_probe, frame)) {
        transaction->awaited_probe = NULL;
    } else if (request == &line->question && line->question.optional) {
        /* The panel has finished the command. It may have ignored a probe while it was busy, so
         * from now on that probe gets only the normal timeout. */
        transaction->due_at = now_of(line);
        transaction->probe_deadline = now_of(line) + round_trip_timeout(line->round_trip);
    } else {
        /* The panel is slow and still catching up, so the probe is not missed yet. */
        micros delay = MIN(now_of(line) - transaction->started_at, LONGEST_TIMEOUT);
        transaction->probe_deadline = MAX(transaction->probe_deadline, now_of(line) + delay);
    }
    const struct step *oldest = unanswered_oldest(line->unanswered);
    if (!oldest && line->phase == PHASE_PROBING && !transaction->has_heartbeat)
        return false; /* the probe that is wanted has still to be sent */
    if (!oldest)
        return after_last_reply(line, event);
    if (oldest == &line->heartbeat && transaction->has_heartbeat &&
        !line->context.family->second_probe) {
        line->phase = PHASE_ENDING;
        transaction->ends_at = now_of(line) + LATE_HEARTBEAT_WAIT;
    }
    return false;
}

bool line_take_ack(struct line *line, bool accepted, struct line_event *event)
{
    struct transaction *transaction = &line->transaction;
    bool was_off = acks_mode(line->acks) == ACK_MODE_OFF;
    if (!acks_note_one(line->acks) || line_is_streaming(line))
        return false;
    /* No ack was expected. More may follow, and must not be counted for the next write. */
    if (line->phase == PHASE_CLEAR || was_off) {
        acks_note_stray(line->acks);
        line_resynchronize(line);
        return false;
    }
    transaction->acks++;
    transaction->answered_at = now_of(line);
    transaction->refused |= !accepted;
    bool waiting = line->phase == PHASE_WAITING;
    bool all_acked = waiting && transaction->acks_due && transaction->acks == transaction->acks_due;
    bool question_refused = waiting && !accepted && transaction->step && !transaction->acks_due;
    if (!all_acked && !question_refused && line->phase != PHASE_ENDING)
        return false;
    if (waiting)
        note_last_answer(line);
    else
        acks_note_reply(line->acks, transaction->last_opcode, true);
    /* The transaction is over. A question that the panel has refused will get no reply. */
    unanswered_clear(line->unanswered);
    end_transaction(line, event);
    return true;
}

bool line_take_stream(struct line *line, const uint8_t *bytes, size_t size,
                      struct line_event *event)
{
    const struct step *step = line->transaction.step;

    line->heard_at = now_of(line);
    if (line->reply.size > STREAM_LIMIT)
        buffer_consume(&line->reply, STREAM_LIMIT / 2);
    buffer_add(&line->reply, bytes, size);
    if (step->check(step, line->reply.data, line->reply.size) == VERDICT_WAIT)
        return false;
    transmitter_note_drained(line->transmitter);
    pacing_end_transaction(line->pacing, false, 0);
    line->unconfirmed = 0;
    line->phase = PHASE_CLEAR;
    event->kind = LINE_ANSWER;
    event->answer = (struct answer){.sender = line->transaction.sender, .reply = &line->reply};
    return true;
}

/* Waiting. */

/* Gives the sender its answer, for a step that ends_by_time(). The request itself stays in the list
 * of unanswered ones, and the transaction goes on with probes. */
static void time_out(struct line *line, struct line_event *event)
{
    struct transaction *transaction = &line->transaction;
    event->kind = LINE_ANSWER;
    event->answer = (struct answer){
        .sender = transaction->sender, .outcome = OUTCOME_UNANSWERED, .reply = &line->reply};
    if (!transaction->step->optional)
        output_count(line->context.output, METRIC_TIMEOUTS, 1);
    transaction->acks_due = 0;
    line_disown(line, transaction->sender);
}

/* Ends PHASE_ENDING when nothing more has come. This is the only place where time closes requests,
 * and they can only be repeated heartbeats, in a family without a second probe. If those stayed in
 * the list, each new heartbeat's reply would be matched with an older one, and the list would never
 * become empty. Dropping them is safe, because line_is_stray_reply() knows a heartbeat's reply by
 * its shape, so a late one is never taken for a report. */
static void end_by_waiting(struct line *line, struct line_event *event)
{
    uint8_t opcode = line->transaction.last_opcode;
    if (unanswered_oldest(line->unanswered))
        line->transaction.lost++;
    unanswered_clear(line->unanswered);
    acks_note_reply(line->acks, opcode, false);
    end_transaction(line, event);
    /* The ack may only be late, and would then be counted for the next write. So probe first. */
    if (acks_may_follow(line->acks, opcode))
        line_resynchronize(line);
}

bool line_expire(struct line *line, struct line_event *event)
{
    struct transaction *transaction = &line->transaction;
    struct timer *timer = line->context.timer;
    if (line->phase == PHASE_ENDING && timer_due(timer, transaction->ends_at)) {
        end_by_waiting(line, event);
        return true;
    }
    if (ends_by_time(line) &&
        timer_due(timer, transaction->due_at + round_trip_timeout(line->round_trip))) {
        time_out(line, event);
        return true;
    }
    if (line->phase != PHASE_PROBING || !transaction->awaited_probe ||
        !timer_due(timer, transaction->probe_deadline))
        return false;
    transaction->awaited_probe = NULL;
    transaction->heard_since_miss = false;
    output_count(line->context.output, METRIC_TIMEOUTS, 1);
    event->kind = LINE_MISS;
    return true;
}

bool line_is_clear(const struct line *line)
{
    return line->phase == PHASE_CLEAR;
}

bool line_is_overdue(const struct line *line)
{
    return line->phase == PHASE_PROBING ||
           (line->phase == PHASE_WAITING && now_of(line) > line->transaction.due_at + ON_TIME);
}

enum sender line_sender_on_time(const struct line *line)
{
    const struct transaction *transaction = &line->transaction;
    if (line->phase != PHASE_WAITING || now_of(line) >= transaction->expected_at + ON_TIME +
                                                            round_trip_turnaround(line->round_trip))
        return SENDER_NONE;
    return transaction->sender == SENDER_NONE ? SENDER_PROBE : transaction->sender;
}

bool line_may_overlap(const struct line *line)
{
    return pacing_may_overlap(line->pacing, acks_mode(line->acks) != ACK_MODE_OFF);
}

bool line_batch_has_room(const struct line *line, size_t data_size)
{
    bool has_acks = acks_mode(line->acks) != ACK_MODE_OFF;
    if (!line_may_overlap(line) && !pacing_is_same_burst(line->pacing))
        return false;
    /* On a half-duplex line, an ack would collide with the next write. And if a probe has to
     * follow, no write may come after it in the same burst. */
    if (has_acks && (line->context.spec->half_duplex || line->phase != PHASE_WAITING))
        return false;
    return pacing_has_room(line->pacing, has_acks, data_size + WRITE_FRAMING);
}

enum ack_mode line_ack_mode(const struct line *line)
{
    return acks_mode(line->acks);
}

unsigned line_acks_awaited(const struct line *line)
{
    const struct transaction *transaction = &line->transaction;
    return line->phase == PHASE_CLEAR
               ? 0
               : transaction->acks_due - MIN(transaction->acks, transaction->acks_due);
}

unsigned line_unconfirmed(const struct line *line)
{
    return line->unconfirmed;
}

micros line_turnaround(const struct line *line)
{
    return round_trip_turnaround(line->round_trip);
}

micros line_heard_at(const struct line *line)
{
    return line->heard_at;
}
