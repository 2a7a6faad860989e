#include "selftest/trials/write_trials.h"

#include "selftest/core/exchange.h"
#include "selftest/core/scratch.h"

enum { TRIES = 3, FIRST_WRITE_TRIES = 6, SAFE_BATCH = 4 };

bool try_keeping(struct bench *bench)
{
    if (bench->has_no_memory)
        return true;
    bool ok = scratch_keep(bench, bench->scratch, SCRATCH_WORDS) != NULL;
    if (bench->garbled > 1 && bench->dialect.framing != FRAMING_CRC)
        return FAIL(&bench->error, ERROR_REFUSED,
                    "the line damages frames, so a write could land anywhere; nothing was written");
    return ok;
}

bool write_pattern(struct bench *bench, size_t words, struct buffer *pattern, size_t *arrived)
{
    struct buffer body = {0};
    bool ok = scratch_prepare(bench, words, pattern, &body) && exchange_write(bench, &body);
    bench->has_acks |= ok && bench->result.acks;
    buffer_free(&body);
    return ok && scratch_compare(bench, pattern, arrived);
}

/* A write or its ack may be lost. So several writes must arrive without an ack before the panel
 * counts as sending none. */
static bool find_acks(struct bench *bench)
{
    struct buffer pattern = {0};
    size_t arrivals = 0;
    bool ok = true;
    for (unsigned i = 0; ok && i < FIRST_WRITE_TRIES && arrivals < (bench->has_acks ? 1 : TRIES);
         i++) {
        size_t arrived = 0;
        ok = write_pattern(bench, 1, &pattern, &arrived);
        arrivals += arrived;
    }
    buffer_free(&pattern);
    if (ok && !arrivals)
        return FAIL(&bench->error, ERROR_REFUSED,
                    "the panel does not keep what is written to 0x%04X; choose another --scratch",
                    bench->scratch);
    return ok;
}

/* Measures how long a write takes, as the extra delay of a read that is sent right behind it. */
static bool find_write_time(struct bench *bench)
{
    struct buffer pattern = {0};
    struct buffer body = {0};
    micros shortest = NEVER;
    bool ok = true;
    for (unsigned i = 0; ok && i < TRIES && bench->batch >= SAFE_BATCH; i++) {
        size_t arrived = 0;
        ok = scratch_prepare(bench, 1, &pattern, &body) && exchange_timed_write(bench, &body);
        micros time = bench->result.first_reply_at - bench->result.began_at - bench->latency -
                      exchange_wire_time(bench, bench->sent[0].bytes.size);
        if (ok && bench->result.replies)
            ok = scratch_compare(bench, &pattern, &arrived);
        if (arrived)
            shortest = MIN(shortest, MAX(time, 0));
    }
    if (ok)
        bench_find(bench, "write_ms",
                   shortest == NEVER
                       ? json_null()
                       : json_integer((shortest + MILLISECONDS(1) / 2) / MILLISECONDS(1)));
    buffer_free(&pattern);
    buffer_free(&body);
    return ok;
}

bool try_short_writes(struct bench *bench)
{
    if (bench->has_no_memory)
        return true;
    if (!find_acks(bench))
        return false;
    bench_find(bench, "acks", json_boolean(bench->has_acks));
    if (bench->dialect.family->acks)
        bench_advise(bench, "acks", json_boolean(bench->has_acks));
    return find_write_time(bench);
}

/* Writes `words` words a few times. `most` becomes the highest number that arrived. */
static bool count_arrivals(struct bench *bench, size_t words, size_t *most)
{
    struct buffer pattern = {0};
    bool ok = true;
    *most = 0;
    for (unsigned i = 0; ok && i < TRIES && *most < words; i++) {
        size_t arrived = 0;
        ok = write_pattern(bench, words, &pattern, &arrived);
        bool is_confirmed = arrived && arrived == *most;
        *most = MAX(*most, arrived);
        if (is_confirmed)
            break;
    }
    buffer_free(&pattern);
    return ok;
}

bool try_long_writes(struct bench *bench)
{
    size_t low = 1;
    size_t high = bench->suite->longest_write(&bench->dialect);
    if (bench->has_no_memory)
        return true;
    /* A panel that cuts a long write shows its limit at once. One that drops it needs a search. */
    for (size_t words = high; low < high; words = (low + high + 1) / 2) {
        size_t arrived;
        if (!count_arrivals(bench, words, &arrived))
            return false;
        low = MAX(low, arrived);
        if (arrived < words)
            high = arrived ? low : words - 1;
    }
    bench->longest_write = low;
    bench_find(bench, "longest_write", json_integer((json_int_t)low * WORD_SIZE));
    if (low < bench->suite->gateway_write)
        bench_note(bench,
                   "the gateway writes up to %zu bytes in a frame, and this panel keeps only %zu. "
                   "Long texts and runs of neighbours may arrive in part; please report this panel",
                   bench->suite->gateway_write * WORD_SIZE, low * WORD_SIZE);
    return true;
}
