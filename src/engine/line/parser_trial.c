#include "engine/line/parser_trial.h"

/* A long train holds writes up for some tens of milliseconds, so it waits for a lull. */
#define LONGEST_WAIT_FOR_LULL SECONDS(1)
/* A trial without a proof is repeated after this time, since the machine may only have been
 * busy. */
#define SECOND_TRY_AFTER SECONDS(10)

enum {
    SHORT_TRAIN = 4,      /* reads */
    LONGEST_TRAIN = 246,  /* bytes, which is a frame that every family must take anyway */
    DELAYS_PER_TRAIN = 4, /* a long train outlasts the first answer's delay so many times */
    LATER_TRAIN_LIMIT = 2,
    SHORTEST_FRAMING = 3,
};

/* The reads of one trial, which are sent without a gap. */
struct train {
    unsigned reads, replies;
    size_t reply_size;
    micros began_at, first_reply_at, last_reply_at;
};

struct parser_trial {
    struct engine_context context;
    const struct transmitter *transmitter;
    size_t read_size;
    /* The rest is forgotten with the panel. */
    struct train train;  /* has no reads unless it is under way */
    unsigned next_reads; /* 0 when there is nothing more to find out */
    micros next_at;
    unsigned later_trains;
    bool has_proof;
    micros dead_time;
};

struct parser_trial *parser_trial_new(const struct engine_context *context,
                                      const struct transmitter *transmitter, size_t read_size)
{
    struct parser_trial *trial = xalloc(sizeof *trial);
    *trial = (struct parser_trial){*context, transmitter, read_size};
    parser_trial_forget(trial);
    return trial;
}

void parser_trial_free(struct parser_trial *trial)
{
    free(trial);
}

void parser_trial_forget(struct parser_trial *trial)
{
    *trial = (struct parser_trial){trial->context, trial->transmitter, trial->read_size,
                                   .next_reads = SHORT_TRAIN, .dead_time = NEVER};
}

bool parser_trial_is_urgent(const struct parser_trial *trial)
{
    return trial->next_reads && !trial->next_at;
}

unsigned parser_trial_begin(struct parser_trial *trial, bool line_is_busy)
{
    micros now = timer_now(trial->context.timer);
    micros due =
        trial->next_at && line_is_busy ? trial->next_at + LONGEST_WAIT_FOR_LULL : trial->next_at;
    if (!trial->next_reads || now < due)
        return 1;
    trial->train = (struct train){.reads = trial->next_reads, .began_at = now};
    return trial->train.reads;
}

void parser_trial_note_reply(struct parser_trial *trial, size_t body_size)
{
    struct train *train = &trial->train;
    if (!train->reads)
        return;
    train->last_reply_at = timer_now(trial->context.timer);
    if (!train->replies++)
        train->first_reply_at = train->last_reply_at;
    train->reply_size = body_size + SHORTEST_FRAMING;
}

static micros wire_time(const struct parser_trial *trial, size_t bytes)
{
    return transmitter_time(trial->transmitter, bytes);
}

/* The proof depends on the baud rate, and a device server's real rate may be higher than the
 * configured one. So there is no proof if the replies came faster than the wire could carry them.
 * To allow for a smaller error, the first reply over TCP has to come in half the time. */
static bool is_proof(const struct parser_trial *trial, const struct train *train)
{
    micros margin = link_is_tcp(trial->context.spec->link.device) ? 2 : 1;
    micros first_delay = train->first_reply_at - train->began_at;
    return margin * first_delay < wire_time(trial, train->reads * trial->read_size) &&
           train->last_reply_at - train->began_at >=
               wire_time(trial, train->replies * train->reply_size);
}

static void plan_next_train(struct parser_trial *trial, const struct train *train)
{
    micros now = timer_now(trial->context.timer);
    micros first_delay = train->first_reply_at - train->began_at;
    micros per_reply = (train->last_reply_at - train->first_reply_at) / MAX(train->replies - 1, 1);
    micros per_read = MAX(wire_time(trial, trial->read_size), 1);
    micros busy = train->reads * per_read + wire_time(trial, train->reply_size) + per_reply;
    trial->dead_time = MIN(trial->dead_time, MAX(first_delay - busy, 0));

    /* A panel that is much slower than the line gains nothing, and its buffer might overflow. */
    bool is_slow = per_reply > MAX(2 * wire_time(trial, train->reply_size), trial->dead_time);
    micros reads =
        MIN(DELAYS_PER_TRAIN * first_delay / per_read, (micros)(LONGEST_TRAIN / trial->read_size));
    trial->next_reads = is_slow ? SHORT_TRAIN : (unsigned)reads;
    trial->next_at = now + (is_slow || trial->later_trains ? SECOND_TRY_AFTER : 1);
}

void parser_trial_end(struct parser_trial *trial)
{
    const struct train train = trial->train;
    if (!train.reads)
        return;
    trial->train = (struct train){0};
    trial->later_trains += trial->next_at != 0;
    trial->has_proof = train.replies == train.reads && is_proof(trial, &train);
    if (train.replies)
        plan_next_train(trial, &train);
    /* A panel that has answered only one of them cannot take frames without a gap at all. */
    if (trial->has_proof || train.replies <= 1 || trial->later_trains == LATER_TRAIN_LIMIT)
        trial->next_reads = 0;
}

bool parser_trial_has_proof(const struct parser_trial *trial)
{
    return trial->has_proof;
}

micros parser_trial_dead_time(const struct parser_trial *trial)
{
    return trial->dead_time;
}
