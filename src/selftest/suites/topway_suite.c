#include "selftest/suites/topway_suite.h"

#include "base/json.h"
#include "protocol/core/tail.h"
#include "protocol/topway/topway.h"
#include "selftest/core/exchange.h"
#include "selftest/core/scratch.h"

enum { LONGEST_RUN = 255, TRIES = 3 };

static size_t longest_write(const struct dialect *dialect)
{
    (void)dialect;
    return LONGEST_RUN;
}

static void write_words(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                        size_t size, struct buffer *body)
{
    topway_family.write(dialect, address, bytes, size, body);
}

static void read_words(uint32_t address, size_t words, struct step *step)
{
    topway_family.read(address, words, step);
}

static bool identify(struct bench *bench)
{
    struct step version = {0};
    topway_family.second_probe(&version);
    bool ok = exchange_ask(bench, &version);
    step_free(&version);
    if (!ok)
        return false;
    bench_find(bench, "version", json_text(buffer_text(&bench->result.reply)));
    bench_find(bench, "reply_framing", json_string(framing_names[bench->reply_framing]));
    if (bench->reply_framing != bench->dialect.framing) {
        bench_note(bench,
                   "the panel takes %s framing but replies with basic framing, which the gateway "
                   "cannot follow; set its project to basic framing, as the entry has it",
                   framing_names[bench->dialect.framing]);
        bench_advise(bench, "framing", json_string(framing_names[FRAMING_BASIC]));
    }
    return true;
}

/* Writes a word, a tail and a word. A panel that ends the frame at that tail has a write that is
 * too short, and then bytes without a header. */
static bool write_tail(struct bench *bench, bool *has_arrived)
{
    enum { WORDS = 2 + TAIL_SIZE / WORD_SIZE };
    struct buffer pattern = {0};
    struct buffer body = {0};
    struct buffer frame = {0};
    size_t arrived = 0;
    bool ok = scratch_prepare(bench, WORDS, &pattern, &body);
    if (ok) {
        store_be(pattern.data + WORD_SIZE, load_be((const uint8_t *)TAIL, TAIL_SIZE), TAIL_SIZE);
        buffer_truncate(&body, body.size - pattern.size);
        buffer_add(&body, pattern.data, pattern.size);
        if (!topway_family.frame(&bench->dialect, &body, &frame)) {
            buffer_add_number(&frame, TAIL_HEADER, 1);
            buffer_add(&frame, body.data, body.size);
            buffer_add(&frame, TAIL, TAIL_SIZE);
        }
        ok = exchange_write_frame(bench, &frame) && scratch_compare(bench, &pattern, &arrived);
    }
    *has_arrived = arrived == WORDS;
    buffer_free(&pattern);
    buffer_free(&body);
    buffer_free(&frame);
    return ok;
}

static bool try_tail(struct bench *bench)
{
    bool has_arrived = false;
    for (unsigned i = 0; i < TRIES && !has_arrived; i++)
        if (!write_tail(bench, &has_arrived))
            return false;
    bench_find(bench, "tail_in_data", json_boolean(has_arrived));
    return true;
}

const struct suite topway_suite = {
    .family = "topway",
    .words = {0x080000, 0x090000},
    .stride = WORD_SIZE,
    .longest_write = longest_write,
    .gateway_write = LONGEST_RUN,
    .write = write_words,
    .read = read_words,
    .may_send_basic = true,
    .identify = identify,
    .trials = (const struct trial[]){{"Writing a tail inside data", try_tail}, {0}},
};
