#include "engine/line/echoes.h"

#include "base/queue.h"

/* An echo comes back within this time, which allows for the delay of a USB adapter. */
#define AT_ONCE MILLISECONDS(40)

enum { EXPECTED_LIMIT = 256, MISSING_ECHOES_MEAN_OFF = 8 };

struct echo {
    bool of_probe;
    micros sent_by;
    size_t size;
    uint8_t bytes[];
};

struct echoes {
    struct queue expected;
    unsigned credit; /* how many more answers may come without an echo; 0 if there are no echoes */
};

struct echoes *echoes_new(void)
{
    return xalloc(sizeof(struct echoes));
}

static void keep_last(struct echoes *echoes, size_t count)
{
    while (echoes->expected.count > count)
        free(queue_pop(&echoes->expected));
}

void echoes_free(struct echoes *echoes)
{
    keep_last(echoes, 0);
    queue_free(&echoes->expected);
    free(echoes);
}

void echoes_expect(struct echoes *echoes, const struct buffer *sent, bool is_probe, micros sent_by)
{
    if (!sent->size)
        return;
    struct echo *echo = xalloc(sizeof *echo + sent->size);
    echo->of_probe = is_probe;
    echo->sent_by = sent_by;
    echo->size = sent->size;
    memcpy(echo->bytes, sent->data, sent->size);
    keep_last(echoes, EXPECTED_LIMIT - 1);
    queue_push(&echoes->expected, echo);
}

bool echoes_are_known(const struct echoes *echoes)
{
    return echoes->credit > 0;
}

enum echo_match echoes_match(const struct echoes *echoes, const uint8_t *bytes, size_t size,
                             micros now, size_t *length)
{
    enum echo_match match = ECHO_NO;
    for (size_t i = 0; i < echoes->expected.count; i++) {
        const struct echo *echo = queue_at(&echoes->expected, i);
        bool is_possible = echoes->credit || echo->of_probe || now <= echo->sent_by + AT_ONCE;
        if (!is_possible || memcmp(bytes, echo->bytes, MIN(size, echo->size)) != 0)
            continue;
        if (size < echo->size) {
            match = ECHO_UNFINISHED;
            continue;
        }
        *length = echo->size;

        return ECHO_WHOLE;
    }
    return match;
}

void echoes_take(struct echoes *echoes, const uint8_t *bytes, size_t length)
{
    for (bool found = false; !found && echoes->expected.count;) {
        struct echo *echo = queue_pop(&echoes->expected);
        found = echo->size == length && memcmp(bytes, echo->bytes, length) == 0;
        if (found && (echo->of_probe || echoes->credit))
            echoes->credit = MISSING_ECHOES_MEAN_OFF;
        free(echo);
    }
}

void echoes_note_answer(struct echoes *echoes, size_t later_frames, micros now)
{
    bool is_missing = false;
    while (echoes->expected.count > later_frames) {
        const struct echo *echo = queue_at(&echoes->expected, 0);
        if (now <= echo->sent_by + AT_ONCE)
            break;
        free(queue_pop(&echoes->expected));
        is_missing = true;
    }
    if (is_missing && echoes->credit)
        echoes->credit--;
}
