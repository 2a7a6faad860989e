/* How the self-test talks to a panel about which nothing is known yet.
 *
 * Some firmware mixes up bytes that arrive while it executes a write, and then writes to addresses
 * that nobody asked for. The self-test must not damage anything, so it cannot send frames back to
 * back as the engine does. It makes one *exchange* at a time: it sends, waits for the answer or a
 * timeout, and only then goes on. A write is surrounded by more care:
 *
 *     heartbeat    unless the last read was answered; the reply shows that the panel is idle
 *     25 ms        for the rest of that answer, which an adapter may hold back
 *     the write
 *     its ack      and 25 ms more, since an ack may come before the write is done
 *
 * If the panel is known to send acks and none comes, the write may have arrived in part. The line
 * then rests for 1.1 s, so that the panel drops that part and does not join it to the next frame.
 *
 *     bench       the state that all trials share, and the findings so far
 *     exchange    this file: sending, waiting and repeating
 *     listener    sorts the received bytes into replies, acks, reports and echoes
 *     scratch     saves the words that the test may write, and puts them back
 *     port        the time, the line and the person, which tests replace
 *     suite       what a family supplies
 */
#include "selftest/core/exchange.h"

#include "selftest/core/listener.h"

#define SHORTEST_TIMEOUT MILLISECONDS(300)
/* An ack may come before its write is done, and an adapter may hold the end of an answer. */
#define SETTLING_TIME MILLISECONDS(25)
#define REQUEST_TIME SECONDS(2)

enum { TRIES = 6, BITS_PER_BYTE = 10, LATENCIES_PER_TIMEOUT = 3 };

micros exchange_wire_time(const struct bench *bench, size_t bytes)
{
    return SECONDS(bytes * BITS_PER_BYTE) / bench->dialect.baud;
}

static void listen_until(struct bench *bench, micros deadline)
{
    while (bench_now(bench) < deadline)
        listener_receive(bench, deadline);
}

void exchange_pause(struct bench *bench, micros duration)
{
    listen_until(bench, bench_now(bench) + duration);
}

void exchange_await_silence(struct bench *bench, micros duration)
{
    enum { LONGEST_WAIT = 6 };
    micros latest = bench_now(bench) + LONGEST_WAIT * duration;
    exchange_pause(bench, duration);
    while (bench_now(bench) < MIN(bench->last_byte_at + duration, latest))
        listener_receive(bench, MIN(bench->last_byte_at + duration, latest));
}

static micros timeout(const struct bench *bench)
{
    return MAX(SHORTEST_TIMEOUT, LATENCIES_PER_TIMEOUT * bench->latency);
}

static void begin(struct bench *bench, const struct step *awaited)
{
    listen_until(bench, bench->free_at + bench->gap);
    listener_begin(bench, awaited);
    bench->is_panel_idle = false;
}

static void add_frame(struct bench *bench, const struct buffer *frame)
{
    buffer_add(&bench->outgoing, frame->data, frame->size);
    listener_expect_echo(bench, frame);
}

static void add_body(struct bench *bench, const struct buffer *body)
{
    struct buffer frame = {0};
    if (bench->dialect.family->frame(&bench->dialect, body, &frame))
        add_frame(bench, &frame);
    buffer_free(&frame);
}

static void send_added(struct bench *bench)
{
    struct buffer *outgoing = &bench->outgoing;
    bench->port->send(bench->port->context, outgoing->data, outgoing->size);
    bench->free_at = bench_now(bench) + exchange_wire_time(bench, outgoing->size);
    buffer_truncate(outgoing, 0);
}

/* Waits until the listener has raised `*count` to `wanted`. Fails if no further reply comes within
 * `silence_limit`. */
static bool await(struct bench *bench, const unsigned *count, unsigned wanted, micros silence_limit)
{
    micros latest = bench->free_at + (wanted + 1) * silence_limit;
    while (*count < wanted) {
        micros deadline = MIN(MAX(bench->free_at, bench->result.last_at) + silence_limit, latest);
        if (bench_now(bench) >= deadline)
            return false;
        listener_receive(bench, deadline);
    }
    return true;
}

static bool await_replies(struct bench *bench, unsigned count)
{
    size_t size = (size_t)MAX(bench->awaited->reply_size, 0);
    micros silence_limit = timeout(bench) + exchange_wire_time(bench, size + size / 4);
    bench->is_panel_idle = await(bench, &bench->result.replies, count, silence_limit);
    if (bench->is_panel_idle && bench->dialect.family->acks_replies)
        await(bench, &bench->result.acks, count, SETTLING_TIME + exchange_wire_time(bench, 2));
    listener_end(bench, bench->is_panel_idle);
    return bench->is_panel_idle;
}

bool exchange_try(struct bench *bench, const struct step *question)
{
    begin(bench, question);
    add_body(bench, &question->body);
    send_added(bench);
    return await_replies(bench, 1);
}

bool exchange_try_heartbeat(struct bench *bench)
{
    return exchange_burst(bench, 1, 0) > 0;
}

bool exchange_ask_often(struct bench *bench, const struct step *question, unsigned tries)
{
    for (unsigned i = 0; i < tries; i++) {
        if (!bench_may_go_on(bench))
            return false;
        if (i >= 2 && !question->optional)
            exchange_pause(bench, EXCHANGE_REST);
        if (!exchange_try(bench, question))
            continue;
        /* This may be the late reply to an earlier try, with the later ones still to come. */
        if (i)
            exchange_await_silence(bench, timeout(bench));
        bench->losses += i;
        return true;
    }
    return FAIL(&bench->error, ERROR_TIMEOUT, "the panel has stopped answering");
}

bool exchange_ask(struct bench *bench, const struct step *question)
{
    return exchange_ask_often(bench, question, TRIES);
}

bool exchange_heartbeat(struct bench *bench)
{
    struct step step = {0};
    bench->dialect.family->heartbeat(&step);
    bool ok = exchange_ask(bench, &step);
    step_free(&step);
    return ok;
}

unsigned exchange_burst(struct bench *bench, unsigned count, micros gap)
{
    struct step step = {0};
    bench->dialect.family->heartbeat(&step);
    begin(bench, &step);
    for (unsigned i = 0; i < count; i++) {
        if (gap && i)
            listen_until(bench, bench->free_at + gap);
        add_body(bench, &step.body);
        if (gap || i + 1 == count)
            send_added(bench);
    }
    await_replies(bench, count);
    step_free(&step);
    return bench->result.replies;
}

static bool get_ready_to_write(struct bench *bench)
{
    if (!bench_may_go_on(bench) || (!bench->is_panel_idle && !exchange_heartbeat(bench)))
        return false;
    exchange_pause(bench, SETTLING_TIME);
    bench->has_written = true;
    return true;
}

bool exchange_write_frame(struct bench *bench, const struct buffer *frame)
{
    if (!get_ready_to_write(bench))
        return false;
    begin(bench, NULL);
    add_frame(bench, frame);
    send_added(bench);
    if (await(bench, &bench->result.acks, 1, timeout(bench)))
        exchange_pause(bench, SETTLING_TIME);
    else if (bench->has_acks)
        exchange_pause(bench, EXCHANGE_REST);
    return true;
}

bool exchange_write(struct bench *bench, const struct buffer *body)
{
    struct buffer frame = {0};
    bool ok = bench->dialect.family->frame(&bench->dialect, body, &frame)
                  ? exchange_write_frame(bench, &frame)
                  : unsendable(&bench->error);
    buffer_free(&frame);
    return ok;
}

bool exchange_timed_write(struct bench *bench, const struct buffer *body)
{
    struct step step = {0};
    if (!get_ready_to_write(bench))
        return false;
    bench->dialect.family->heartbeat(&step);
    begin(bench, &step);
    add_body(bench, body);
    add_body(bench, &step.body);
    send_added(bench);
    exchange_pause(bench, await_replies(bench, 1) ? SETTLING_TIME : EXCHANGE_REST);
    bench->is_panel_idle = false;
    step_free(&step);
    return true;
}

static bool run_write(struct bench *bench, const struct step *step)
{
    for (unsigned i = 0; i < TRIES; i++) {
        if (!exchange_write(bench, &step->body))
            return false;
        if (!bench->has_acks || bench->result.acks)
            break;
    }
    return true;
}

static bool run_question(struct bench *bench, const struct step *step, bool *refused)
{
    const struct buffer *reply = &bench->result.reply;
    micros deadline = bench_now(bench) + REQUEST_TIME;
    while (exchange_ask(bench, step)) {
        enum verdict verdict =
            step->check ? step->check(step, reply->data, reply->size) : VERDICT_DONE;
        *refused = verdict != VERDICT_DONE;
        if (verdict != VERDICT_POLL || bench_now(bench) > deadline)
            return true;
        exchange_pause(bench, SETTLING_TIME);
    }
    return false;
}

bool exchange_plan(struct bench *bench, const struct plan *plan, struct buffer *replies,
                   bool *refused)
{
    *refused = false;
    for (size_t i = 0; i < plan->count && !*refused; i++) {
        const struct step *step = &plan->steps[i];
        const struct buffer *reply = &bench->result.reply;
        bool is_question = step->expect == EXPECT_REPLY;
        if (!(is_question ? run_question(bench, step, refused) : run_write(bench, step)))
            return false;
        if (is_question)
            buffer_add(replies, reply->data, MIN(step->collect, reply->size));
    }
    return true;
}
