#include "selftest/core/listener.h"

void listener_begin(struct bench *bench, const struct step *awaited)
{
    buffer_free(&bench->result.reply);
    bench->result = (struct exchange_result){.began_at = bench_now(bench)};
    bench->awaited = awaited;
    for (size_t i = 0; i < SENT_LIMIT; i++)
        bench->sent[i].echoes_due = 0;
}

void listener_expect_echo(struct bench *bench, const struct buffer *frame)
{
    /* An exchange has one kind of frame, or a write and a read. */
    struct sent_frame *sent = &bench->sent[0];
    if (sent->echoes_due && (sent->bytes.size != frame->size ||
                             memcmp(sent->bytes.data, frame->data, frame->size) != 0))
        sent++;
    buffer_truncate(&sent->bytes, 0);
    buffer_add(&sent->bytes, frame->data, frame->size);
    sent->echoes_due++;
}

/* Finds a sent frame whose echo the received bytes start with. The echo may still be incomplete. */
static struct sent_frame *find_echo(struct bench *bench)
{
    const struct buffer *received = &bench->received;
    for (size_t i = 0; bench->may_echo && i < SENT_LIMIT; i++) {
        struct sent_frame *sent = &bench->sent[i];
        if (sent->echoes_due &&
            memcmp(received->data, sent->bytes.data, MIN(received->size, sent->bytes.size)) == 0)
            return sent;
    }
    return NULL;
}

static void take_report(struct bench *bench, const struct message *frame, enum framing framing)
{
    struct reports *reports = &bench->reports;
    struct report report;
    if (!bench->dialect.family->report(&bench->dialect, frame, &report))
        return;
    if (!reports->count++)
        buffer_add(&reports->first, frame->body, frame->size);
    if (report.kind == REPORT_KEY && !reports->has_key)
        reports->key_opcode = frame->body[0];
    reports->has_key |= report.kind == REPORT_KEY;
    reports->has_coordinates |= report.kind == REPORT_TOUCH;
    reports->has_value |= report.kind == REPORT_VALUE;
    reports->framing = framing;
}

static void take_message(struct bench *bench, const struct message *message, enum framing framing)
{
    struct exchange_result *result = &bench->result;
    const struct step *awaited = bench->awaited;
    if (message->kind == MESSAGE_NOISE) {
        result->has_stray_bytes = true;
    } else if (message->kind != MESSAGE_FRAME) {
        result->acks++;
    } else if (awaited && step_matches(awaited, message)) {
        result->last_at = bench_now(bench);
        bench->reply_framing = framing;
        if (result->replies++)
            return;
        result->first_reply_at = result->last_at;
        buffer_add(&result->reply, message->body + awaited->prefix_size,
                   message->size - awaited->prefix_size);
    } else {
        take_report(bench, message, framing);
    }
}

/* Returns how many bytes it has taken off the front; 0 if more are needed. */
static size_t take_next(struct bench *bench)
{
    const struct buffer *received = &bench->received;
    struct sent_frame *echo = find_echo(bench);
    if (echo && received->size < echo->bytes.size)
        return 0;
    if (echo) {
        echo->echoes_due--;
        bench->echoes = true;
        return echo->bytes.size;
    }
    struct dialect dialect = bench->dialect;
    struct message message;
    size_t size =
        dialect.family->decode(&dialect, bench->awaited, received->data, received->size, &message);
    if (size && message.kind == MESSAGE_NOISE && bench->suite->may_send_basic) {
        dialect.framing = FRAMING_BASIC;
        size = dialect.family->decode(&dialect, bench->awaited, received->data, received->size,
                                      &message);
    }
    if (size)
        take_message(bench, &message, dialect.framing);
    return size;
}

void listener_receive(struct bench *bench, micros deadline)
{
    size_t size_before = bench->received.size;
    bench->port->receive(bench->port->context, deadline, &bench->received);
    if (bench->received.size > size_before)
        bench->last_byte_at = bench_now(bench);
    for (size_t size; bench->received.size && (size = take_next(bench));)
        buffer_consume(&bench->received, size);
}

void listener_end(struct bench *bench, bool was_answered)
{
    bench->awaited = NULL;
    bench->garbled += bench->result.has_stray_bytes || (!was_answered && bench->received.size);
    /* A frame that has lost its end would swallow the next reply too. */
    if (!was_answered)
        buffer_truncate(&bench->received, 0);
}
