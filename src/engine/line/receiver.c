#include "engine/line/receiver.h"

#include "engine/line/framer.h"

#include <stdio.h>

/* If an unfinished frame pauses for this long, the panel is no longer sending it. */
#define FRAME_GAP MILLISECONDS(20)
/* On a line that never falls silent, the gateway sends anyway after this time. */
#define LONGEST_WAIT_FOR_QUIET SECONDS(1)

enum { RECENT_LIMIT = 64, TURNAROUND_BYTES = 3, LONGEST_FRAME = 260 };

struct receiver {
    struct engine_context context;
    struct line *line;
    struct framer *framer;
    struct buffer recent;
    bool heard_echo;
    const struct transmitter *transmitter;
    micros received_at;
};

struct receiver *receiver_new(const struct engine_context *context, struct line *line,
                              const struct transmitter *transmitter, struct echoes *echoes)
{
    struct receiver *receiver = xalloc(sizeof *receiver);
    *receiver = (struct receiver){.context = *context,
                                  .line = line,
                                  .transmitter = transmitter,
                                  .framer = framer_new(context, transmitter, echoes)};
    return receiver;
}

void receiver_free(struct receiver *receiver)
{
    framer_free(receiver->framer);
    buffer_free(&receiver->recent);
    free(receiver);
}

void receiver_add(struct receiver *receiver, const uint8_t *bytes, const bool *damaged, size_t size)
{
    struct buffer *recent = &receiver->recent;
    output_count(receiver->context.output, METRIC_BYTES_RECEIVED, size);
    framer_add(receiver->framer, bytes, damaged, size);
    receiver->received_at = timer_now(receiver->context.timer);
    buffer_add(recent, bytes, size);
    buffer_consume(recent, recent->size - MIN(recent->size, RECENT_LIMIT));
}

void receiver_clear(struct receiver *receiver)
{
    framer_clear(receiver->framer);
    receiver->heard_echo = false;
    buffer_truncate(&receiver->recent, 0);
}

bool receiver_lets_send(struct receiver *receiver)
{
    const struct transmitter *transmitter = receiver->transmitter;
    if (!receiver->context.spec->half_duplex)
        return true;
    micros quiet_at = receiver->received_at + transmitter_time(transmitter, TURNAROUND_BYTES) +
                      (framer_is_inside_frame(receiver->framer) ? FRAME_GAP : 0);
    micros latest = transmitter_free_at(transmitter) +
                    transmitter_time(transmitter, LONGEST_FRAME) + LONGEST_WAIT_FOR_QUIET;
    return timer_due(receiver->context.timer, MIN(quiet_at, latest));
}

const struct buffer *receiver_recent(const struct receiver *receiver)
{
    return &receiver->recent;
}

bool receiver_heard_echo(const struct receiver *receiver)
{
    return receiver->heard_echo;
}

static void take_echo(struct receiver *receiver, const struct piece *echo)
{
    struct buffer *recent = &receiver->recent;
    const uint8_t *found =
        recent->size ? memmem(recent->data, recent->size, echo->bytes, echo->size) : NULL;
    if (found)
        buffer_truncate(recent, (size_t)(found - recent->data));
    receiver->heard_echo = true;
    /* The trace leaves out the bytes, since they may hold a secret. */
    output_trace(receiver->context.output, false, "echo", NULL, 0);
}

static void trace_unless(const struct receiver *receiver, bool hides, const struct piece *piece,
                         const char *what, const char *label)
{
    char meaning[96];
    if (!output_traces(receiver->context.output))
        return;
    snprintf(meaning, sizeof meaning, "%s%s", what, label);
    output_trace(receiver->context.output, false, meaning, hides ? NULL : piece->bytes,
                 piece->size);
}

/* Traces a piece that is not understood. It could hold any secret, so its bytes are hidden if the
 * panel has one. */
static void trace(const struct receiver *receiver, const struct piece *piece, const char *what)
{
    trace_unless(receiver, receiver->context.spec->secret_count > 0, piece, what, "");
}

static bool is_secret(const struct receiver *receiver, const struct report *report)
{
    struct span span = {report->address, report->address + (uint32_t)report->size};
    return report->kind == REPORT_VALUE && spec_hides_frame(receiver->context.spec, span);
}

static bool take_frame(struct receiver *receiver, const struct piece *piece,
                       struct line_event *event)
{
    static const char *const report_names[] = {"touch", "key", "value"};
    const struct family *family = receiver->context.family;
    const struct message *frame = &piece->message;
    const struct step *request = line_awaits(receiver->line, frame);
    if (request) {
        trace_unless(receiver, line_is_secret(receiver->line, request), piece, "reply to ",
                     line_label(receiver->line, request));
        return line_take_reply(receiver->line, frame, event);
    }
    if (line_is_stray_reply(receiver->line, frame)) {
        trace(receiver, piece, "late reply");
        if (family->acks_replies && !line_is_streaming(receiver->line))
            /* An ack may come with this reply, and must not be counted for a write. */
            line_resynchronize(receiver->line);
        return false;
    }
    if (!family->report(receiver->context.dialect, frame, &event->report)) {
        trace(receiver, piece, "unexpected frame");
        return false;
    }
    trace_unless(receiver, is_secret(receiver, &event->report), piece,
                 report_names[event->report.kind], " report");
    event->kind = LINE_REPORT;
    return true;
}

static bool take_noise(struct receiver *receiver, const struct piece *piece,
                       struct line_event *event)
{
    if (line_is_streaming(receiver->line)) {
        trace(receiver, piece, "stream");
        return line_take_stream(receiver->line, piece->bytes, piece->size, event);
    }
    trace(receiver, piece, "noise");
    output_count(receiver->context.output, METRIC_NOISE_BYTES, piece->size);
    line_note_noise(receiver->line);
    event->kind = LINE_NOISE;
    return true;
}

static bool take_piece(struct receiver *receiver, const struct piece *piece,
                       struct line_event *event)
{
    enum message_kind kind = piece->message.kind;
    if (piece->is_echo) {
        take_echo(receiver, piece);
        return false;
    }
    if (kind == MESSAGE_NOISE)
        return take_noise(receiver, piece, event);
    output_count(receiver->context.output, METRIC_FRAMES_RECEIVED, 1);
    line_note_heard(receiver->line);
    if (kind == MESSAGE_FRAME)
        return take_frame(receiver, piece, event);
    trace_unless(receiver, false, piece, kind == MESSAGE_ACK ? "ack" : "refusal", "");
    return line_take_ack(receiver->line, kind == MESSAGE_ACK, event);
}

static enum fit fit_of(const void *self, const struct message *message)
{
    const struct receiver *receiver = self;
    const struct engine_context *context = &receiver->context;
    struct report report;
    if (message->kind != MESSAGE_FRAME)
        return line_acks_awaited(receiver->line) ? FIT_AWAITED : FIT_NONE;
    const struct step *request = line_awaits(receiver->line, message);
    if (request)
        return request->reply_size == ANY_SIZE ? FIT_OPEN_ENDED : FIT_AWAITED;
    return context->family->report(context->dialect, message, &report) ? FIT_REPORT : FIT_NONE;
}

bool receiver_next_event(struct receiver *receiver, struct line_event *event)
{
    const struct expectations expectations = {.question = line_question(receiver->line),
                                              .fit = fit_of,
                                              .context = receiver,
                                              .is_waiting = !line_is_clear(receiver->line)};
    struct piece piece;
    bool found = false;
    while (!found && framer_next(receiver->framer, &expectations, &piece))
        found = take_piece(receiver, &piece, event);
    if (!found)
        found = line_expire(receiver->line, event);
    if (found && event->kind == LINE_ANSWER)
        buffer_truncate(&receiver->recent, 0);
    return found;
}
