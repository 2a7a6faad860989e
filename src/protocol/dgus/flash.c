/* A T5L does not tell the size of its flash. But it tells the checksum of any part, so the start of
 * a file in the upper 8 MB can be compared with its twin, which lies 8 MB lower:
 *
 *     the upper files are        which means
 *     the same as their twins    8 MB, and the addresses wrap
 *     all alike                  nothing: they are either blank or not there
 *     neither                    16 MB
 *
 * Checksums are only compared with each other, so it does not matter how the panel computes them.
 * Every question is asked twice, since one lost or damaged frame must not pass for a difference. */
#include "protocol/dgus/flash.h"

#include "protocol/dgus/dgus.h"

enum { PASSES = 2, CHECKSUM_SIZE = 2, TWINS = 4 };
/* Indexes of the questions. */
enum { ASK_LONGER, ASK_LOWER, ASK_UPPER = ASK_LOWER + TWINS, QUESTION_COUNT = ASK_UPPER + TWINS };

/* Projects keep a font at id 0, and most keep their pictures at id 32. */
static const struct question {
    uint8_t id, units;
} questions[QUESTION_COUNT] = {
    {0, 2}, {0, 1}, {8, 1}, {16, 1}, {24, 1}, {32, 1}, {40, 1}, {48, 1}, {56, 1},
};

struct step *dgus_add_checksum(struct plan *plan, size_t id, size_t units, const char *failure)
{
    buffer_add_number(&plan_add(plan, "82 00E0 5A00", NULL)->body, id << 8 | units, 2);
    dgus_add_wait(plan);
    plan->steps[plan->count - 1].failure = failure;
    return dgus_add_read(plan, 0x00E1, 1);
}

void dgus_ask_about_flash(struct plan *plan, bool asks_size, const char *failure)
{
    size_t count = asks_size ? QUESTION_COUNT : ASK_LOWER + 1;
    for (size_t pass = 0; pass < PASSES; pass++)
        for (size_t i = 0; i < count; i++)
            dgus_add_checksum(plan, questions[i].id, questions[i].units, failure);
}

static uint64_t answer(const struct buffer *replies, size_t pass, size_t question)
{
    return load_be(replies->data + pass * (replies->size / PASSES) + question * CHECKSUM_SIZE,
                   CHECKSUM_SIZE);
}

/* The panel writes the checksum over the request. If the request is still there, nothing was
 * computed. */
static bool is_computed(const struct buffer *replies, size_t pass, size_t question)
{
    uint64_t request = (uint64_t)questions[question].id << 8 | questions[question].units;
    return answer(replies, pass, question) != request;
}

/* A working checksum function gives different results for two lengths, even where the flash is
 * blank. */
static bool shows_function(const struct buffer *replies, size_t pass)
{
    return answer(replies, pass, ASK_LONGER) != answer(replies, pass, ASK_LOWER) &&
           (is_computed(replies, pass, ASK_LONGER) || is_computed(replies, pass, ASK_LOWER));
}

static size_t deduce_megabytes(const struct buffer *replies)
{
    bool are_copies = true;
    bool are_alike = true;
    for (size_t i = ASK_LOWER; i < QUESTION_COUNT; i++)
        if (!is_computed(replies, 0, i) || answer(replies, 0, i) != answer(replies, 1, i))
            return 0;
    for (size_t i = 0; i < TWINS; i++) {
        uint64_t upper = answer(replies, 0, ASK_UPPER + i);
        are_copies &= upper == answer(replies, 0, ASK_LOWER + i);
        are_alike &= upper == answer(replies, 0, ASK_UPPER);
    }
    if (are_alike)
        return 0;
    return are_copies ? DGUS_SMALL_FLASH_MB : DGUS_LARGE_FLASH_MB;
}

struct dgus_flash dgus_check_flash(const struct buffer *replies)
{
    bool asked_size = replies->size == (size_t)PASSES * QUESTION_COUNT * CHECKSUM_SIZE;
    return (struct dgus_flash){
        .has_checksum = shows_function(replies, 0) || shows_function(replies, 1),
        .megabytes = asked_size ? deduce_megabytes(replies) : 0,
    };
}
