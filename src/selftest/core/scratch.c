#include "selftest/core/scratch.h"

#include "selftest/core/exchange.h"

/* How long to wait for a silent panel. It may be booting, or someone may be about to plug its cable
 * in again. */
#define PUT_BACK_TIMEOUT SECONDS(20)
/* A panel may load its initial values this long after its first answer. */
#define BOOT_TIME SECONDS(3)

enum { READ_WORDS = 64, WRITE_WORDS = 64, KEEPING_TRIES = 4, FRUITLESS_WRITE_LIMIT = 12 };

bool scratch_fits(const struct suite *suite, struct span words, uint32_t address,
                  struct error *error)
{
    uint32_t last = words.end - SCRATCH_WORDS * suite->stride;
    if (address < words.first || address > last)
        return FAIL(error, ERROR_BAD_ADDRESS,
                    "--scratch: on this %s panel, %d words of the user's memory can start from "
                    "0x%04X to 0x%04X, but not at 0x%04X",
                    suite->family, SCRATCH_WORDS, words.first, last, address);
    if (address % suite->stride)
        return FAIL(error, ERROR_BAD_ADDRESS, "--scratch: on %s, a word starts at an even address",
                    suite->family);
    return true;
}

static uint32_t address_of(const struct bench *bench, uint32_t first, size_t word)
{
    return first + (uint32_t)word * bench->suite->stride;
}

bool scratch_read(struct bench *bench, uint32_t address, size_t words, struct buffer *bytes)
{
    bool ok = true;
    buffer_truncate(bytes, 0);
    for (size_t at = 0; ok && at < words; at += READ_WORDS) {
        struct step step = {0};
        bench->suite->read(address_of(bench, address, at), MIN(words - at, READ_WORDS), &step);
        ok = exchange_ask(bench, &step);
        buffer_add(bytes, bench->result.reply.data, bench->result.reply.size);
        step_free(&step);
    }
    return ok;
}

/* The index of the first word from `at` on in which the buffers are equal, if `agree`, or else
 * different. Without such a word, the length of the shorter buffer in words. */
static size_t find_word(const struct buffer *a, const struct buffer *b, size_t at, bool agree)
{
    size_t end = MIN(a->size, b->size) / WORD_SIZE;
    while (at < end &&
           (memcmp(a->data + at * WORD_SIZE, b->data + at * WORD_SIZE, WORD_SIZE) == 0) != agree)
        at++;
    return at;
}

struct kept *scratch_keep(struct bench *bench, uint32_t address, size_t words)
{
    struct buffer before = {0};
    struct buffer bytes = {0};
    bool agree = false;
    bool ok = true;
    /* Two reads in a row must agree. One read may be damaged, and what is kept here is later
     * written to the panel. */
    unsigned reads = 0;
    for (; ok && !agree && reads < KEEPING_TRIES; reads++) {
        buffer_free(&before);
        before = bytes;
        bytes = (struct buffer){0};
        ok = scratch_read(bench, address, words, &bytes);
        agree = ok && find_word(&before, &bytes, 0, false) == words;
    }
    if (agree)
        bench->garbled += reads - 2;
    else if (ok)
        error_set(&bench->error, ERROR_BUSY,
                  "the word at 0x%04X keeps changing, so the panel uses it or the line damages "
                  "frames; choose another --scratch",
                  address_of(bench, address, find_word(&before, &bytes, 0, false)));
    buffer_free(&before);
    if (!agree) {
        buffer_free(&bytes);
        return NULL;
    }
    bench->kept[bench->kept_count] = (struct kept){address, bytes};
    return &bench->kept[bench->kept_count++];
}

/* No byte of a pattern is part of a header or a tail, so no piece of one can pass for a frame. */
static uint8_t pattern_byte(const struct bench *bench, size_t index, uint8_t old)
{
    enum { LOWEST = 0x10, KINDS = 29 };
    uint16_t header = dialect_header(&bench->dialect);
    uint8_t byte = (uint8_t)(LOWEST + (7 * index + old) % KINDS);
    while (byte == old || byte == header >> 8 || byte == (header & 0xFF))
        byte++;
    return byte;
}

/* Rounds the length of a read up, because on dgus a short reply looks like a report. */
static size_t words_to_read(size_t words)
{
    enum { SHORTEST_READ = 8 };
    return (words + SHORTEST_READ - 1) / SHORTEST_READ * SHORTEST_READ;
}

bool scratch_prepare(struct bench *bench, size_t words, struct buffer *pattern, struct buffer *body)
{
    if (!scratch_read(bench, bench->scratch, words_to_read(words), pattern))
        return false;
    buffer_truncate(pattern, words * WORD_SIZE);
    for (size_t i = 0; i < pattern->size; i++)
        pattern->data[i] = pattern_byte(bench, i, pattern->data[i]);
    buffer_truncate(body, 0);
    bench->suite->write(&bench->dialect, bench->scratch, pattern->data, pattern->size, body);
    return true;
}

bool scratch_compare(struct bench *bench, const struct buffer *pattern, size_t *agreeing)
{
    struct buffer bytes = {0};
    bool ok = scratch_read(bench, bench->scratch, words_to_read(pattern->size / WORD_SIZE), &bytes);
    *agreeing = find_word(pattern, &bytes, 0, false);
    buffer_free(&bytes);
    return ok;
}

/* Writes up to `words` of what was kept: fewer, if the framing cannot carry them together. */
static void write_kept(struct bench *bench, const struct kept *kept, size_t first, size_t words)
{
    struct buffer body = {0};
    do {
        buffer_truncate(&body, 0);
        bench->suite->write(&bench->dialect, address_of(bench, kept->address, first),
                            kept->bytes.data + first * WORD_SIZE, words * WORD_SIZE, &body);
    } while (!dialect_can_frame(&bench->dialect, &body) && --words);
    exchange_write(bench, &body);
    buffer_free(&body);
}

/* Returns whether one read has shown all the words as they were. */
static bool put_back(struct bench *bench, const struct kept *kept, micros *deadline)
{
    size_t words = kept->bytes.size / WORD_SIZE;
    size_t right = 0; /* words from the start that have been seen as they were */
    unsigned fruitless = 0;
    struct buffer now = {0};
    while (fruitless < FRUITLESS_WRITE_LIMIT && bench_now(bench) < *deadline) {
        if (!scratch_read(bench, kept->address, words, &now))
            continue;
        *deadline = bench_now(bench) + PUT_BACK_TIMEOUT;
        size_t first = find_word(&kept->bytes, &now, 0, false);
        fruitless = first > right ? 0 : fruitless + 1;
        right = MAX(right, first);
        if (first == words)
            break;
        /* The panel may drop long frames, so they get shorter while they have no effect. */
        size_t limit = MAX((size_t)WRITE_WORDS >> (fruitless ? fruitless - 1 : 0), 1);
        write_kept(bench, kept, first, MIN(words - first, limit));
    }
    buffer_free(&now);
    return right == words;
}

static void wait_for_boot(struct bench *bench, micros *deadline)
{
    const struct suite *suite = bench->suite;
    while (bench_now(bench) < *deadline) {
        bool is_up = true;
        if ((suite->ask_if_up ? suite->ask_if_up(bench, &is_up) : exchange_heartbeat(bench)) &&
            is_up) {
            exchange_pause(bench, BOOT_TIME);
            *deadline = bench_now(bench) + PUT_BACK_TIMEOUT;
            return;
        }
    }
}

void scratch_put_back(struct bench *bench)
{
    micros deadline = bench_now(bench) + PUT_BACK_TIMEOUT;
    if (bench->may_be_booting)
        wait_for_boot(bench, &deadline);
    for (size_t i = 0; i < bench->kept_count; i++) {
        const struct kept *kept = &bench->kept[i];
        if (!put_back(bench, kept, &deadline))
            bench_note_left_changed(
                bench,
                "the %zu words from 0x%04X may not be as they were. The report has their "
                "old values in \"original\"; a power cycle gives them their initial ones",
                kept->bytes.size / WORD_SIZE, kept->address);
    }
}
