/* The trials that run on every family. Those in this file only read.
 *
 * A panel does not say how fast it can take frames, and one that is overrun simply loses some. So
 * the trials find its limits by experiment. They use heartbeats, because losing or garbling one
 * does no harm. A *burst* is several heartbeats in a row, and each burst is tried a few times, so
 * that one chance loss is not taken for a limit.
 *
 * For example, try_gap_and_batch() doubles the length of a burst without gaps:
 *
 *     sent        2   4   8   16
 *     answered    2   4   8   11
 *
 * The batch is then 8, and the trial advises "window": 8. If even a burst of two fails, it tries
 * growing gaps between the frames instead, and advises a "frame_gap_ms". If neither of the two is
 * answered, the second has probably destroyed the reply to the first, and the line is taken to be
 * half duplex.
 *
 *     line_trials      echo, duplex, gap, batch, round-trip time and losses
 *     write_trials     acks, the time for a write, and the longest write
 *     person_trials    a touch and a power cycle, which need a person at the panel
 */
#include "selftest/trials/line_trials.h"

#include "selftest/core/exchange.h"

/* These apply until the panel has shown what it needs. */
#define CAUTIOUS_GAP MILLISECONDS(50)
#define CAUTIOUS_LATENCY MILLISECONDS(500)
/* Bursts whose times on the wire differ by less than this tell nothing about the parser. */
#define MEASURABLE_TIME MILLISECONDS(4)

enum { TRIES = 4, LONGEST_BATCH = 32, LARGEST_WINDOW = 16, SPACED_READS = 5, LINE_READS = 24 };

static micros first_delay(const struct bench *bench)
{
    return bench->result.first_reply_at - bench->result.began_at;
}

bool try_contact(struct bench *bench)
{
    const struct family *family = bench->dialect.family;
    const struct buffer *reply = &bench->result.reply;
    bench->gap = CAUTIOUS_GAP;
    bench->latency = CAUTIOUS_LATENCY;
    bench->may_echo = true;
    /* The first reply may be a late one to whoever had the port before, such as the probe. */
    bool has_answered = exchange_heartbeat(bench);
    if (has_answered)
        exchange_await_silence(bench, CAUTIOUS_LATENCY);
    if (!has_answered || !exchange_heartbeat(bench))
        return bench_may_go_on(bench) &&
               FAIL(&bench->error, ERROR_TIMEOUT,
                    "no answer as %s, %s framing, at %u baud; `hmtgw probe` looks for the cause",
                    family->name, framing_names[bench->dialect.framing], bench->dialect.baud);
    const char *objection = family->objection ? family->objection(reply->data, reply->size) : NULL;
    if (objection)
        return FAIL(&bench->error, ERROR_UNSUPPORTED, "%s", objection);
    bench->latency = first_delay(bench);
    bench->may_echo = bench->echoes;
    bench->is_half_duplex |= bench->echoes;
    bench_find(bench, "echo", json_boolean(bench->echoes));
    return true;
}

/* Whether at least one of a few such bursts is answered in full. `most` becomes the highest number
 * of replies to a burst. */
static bool takes_burst(struct bench *bench, unsigned count, micros gap, unsigned *most)
{
    *most = 0;
    for (unsigned i = 0; i < TRIES && *most < count && bench_may_go_on(bench); i++) {
        exchange_pause(bench, MAX(gap, CAUTIOUS_GAP));
        unsigned replies = exchange_burst(bench, count, gap);
        *most = MAX(*most, replies);
    }
    return *most >= count;
}

/* Like takes_burst(), but each read waits for the reply to the one before, as it must on a two-wire
 * line. */
static bool takes_turns(struct bench *bench, micros gap)
{
    unsigned in_a_row = 0;
    bench->gap = gap;
    for (unsigned misses = 0;
         in_a_row < SPACED_READS && misses < TRIES && bench_may_go_on(bench);) {
        in_a_row = exchange_try_heartbeat(bench) ? in_a_row + 1 : 0;
        misses += !in_a_row;
    }
    return in_a_row == SPACED_READS;
}

static bool find_gap(struct bench *bench)
{
    static const unsigned gaps_ms[] = {0, 1, 2, 5, 10, 20, 30, 50, 100, 200, 500};
    for (size_t i = 0; i < COUNT_OF(gaps_ms); i++) {
        micros gap = MILLISECONDS(gaps_ms[i]);
        unsigned most;
        if (!(bench->is_half_duplex ? takes_turns(bench, gap)
                                    : takes_burst(bench, SPACED_READS, gap, &most)))
            continue;
        /* The advice is a quarter more, since adapters and schedulers shorten a gap now and
         * then. */
        unsigned advised = gaps_ms[i] + (gaps_ms[i] + 3) / 4;
        bench->gap = MILLISECONDS(advised);
        bench_find(bench, "frame_gap_ms", json_integer(gaps_ms[i]));
        if (advised)
            bench_advise(bench, "frame_gap_ms", json_integer(advised));
        return true;
    }
    return bench_may_go_on(bench) && FAIL(&bench->error, ERROR_TIMEOUT,
                                          "the panel misses reads even half a second apart, so "
                                          "nothing was written; check the line");
}

/* The time to the first reply of a burst. The shortest of a few tries counts, since a busy host can
 * only add to it. */
static micros time_burst(struct bench *bench, unsigned count)
{
    micros shortest = NEVER;
    for (unsigned i = 0; i < TRIES; i++)
        if (exchange_burst(bench, count, 0) == count)
            shortest = MIN(shortest, first_delay(bench));
    return shortest;
}

/* Finds out when the firmware parses. If it waits for silence, a longer burst delays the reply to
 * the first read. If it parses as it receives, the length makes no difference. */
static json_t *find_parser(struct bench *bench)
{
    size_t read_size = bench->sent[0].bytes.size;
    micros longer_by = exchange_wire_time(bench, (bench->batch - 1) * read_size);
    if (longer_by < MEASURABLE_TIME)
        return json_null();
    micros alone = time_burst(bench, 1);
    micros in_burst = time_burst(bench, bench->batch);
    if (alone == NEVER || in_burst == NEVER)
        return json_null();
    return json_string(in_burst - alone > longer_by / 2 ? "after_silence" : "as_received");
}

/* Doubles bench->batch while the panel answers whole bursts. Returns the most replies that the last
 * length tried has got. */
static unsigned find_batch(struct bench *bench)
{
    unsigned queue = bench->dialect.family->buffer_frames;
    unsigned limit = queue ? queue : LONGEST_BATCH;
    unsigned most = 0;
    while (bench->batch < limit && takes_burst(bench, MIN(2 * bench->batch, limit), 0, &most))
        bench->batch = MIN(2 * bench->batch, limit);
    return most;
}

bool try_gap_and_batch(struct bench *bench)
{
    bench->batch = 1;
    /* On two wires, the second read destroys the reply to the first. */
    if (!bench->is_half_duplex && !find_batch(bench) && bench->batch == 1)
        bench->is_half_duplex = true;
    if (!bench_may_go_on(bench))
        return false;
    if (bench->is_half_duplex) {
        bench_find(bench, "duplex", json_string("half"));
        bench_advise(bench, "duplex", json_string("half"));
        return find_gap(bench);
    }
    bench_find(bench, "duplex", json_string("full"));
    bench_find(bench, "batch", json_integer(bench->batch));
    if (bench->batch == 1)
        return find_gap(bench);
    bench->gap = 0;
    bench_find(bench, "frame_gap_ms", json_integer(0));
    bench_find(bench, "parses", find_parser(bench));
    if (bench->batch < LARGEST_WINDOW)
        bench_advise(bench, "window", json_integer(bench->batch));
    return true;
}

bool try_line(struct bench *bench)
{
    enum { USUAL_TIMEOUT_MS = 300, LONGEST_TIMEOUT_MS = 5000 };
    unsigned lost = 0;
    bench->garbled = 0; /* the bursts before may have collided */
    if (!exchange_heartbeat(bench))
        return false;
    micros shortest = first_delay(bench);
    for (unsigned i = 0; i < LINE_READS; i++) {
        if (!bench_may_go_on(bench))
            return false;
        if (exchange_try_heartbeat(bench)) {
            shortest = MIN(shortest, first_delay(bench));
        } else {
            lost++;
            exchange_await_silence(bench, CAUTIOUS_LATENCY); /* its reply may only be late */
        }
    }
    bench->latency = shortest;
    unsigned damaged = bench->garbled;
    bench_find(bench, "answer_ms", bench_milliseconds(shortest));
    bench_find(
        bench, "reads",
        json_pack("{si si si}", "sent", LINE_READS, "lost", (int)lost, "damaged", (int)damaged));
    if (lost || damaged)
        bench_note(
            bench,
            "the line loses or damages frames; check the cable, the ground wire and the baud rate");
    micros timeout_ms = 3 * shortest / MILLISECONDS(1);
    if (timeout_ms > USUAL_TIMEOUT_MS)
        bench_advise(bench, "timeout_ms", json_integer(MIN(timeout_ms, LONGEST_TIMEOUT_MS)));
    return true;
}
