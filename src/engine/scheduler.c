#include "engine/scheduler.h"

/* These take turns: the one that has waited longest goes next, so none can starve another. */
static const enum sender equals[] = {SENDER_DETECTION, SENDER_JOBS, SENDER_TOUCH, SENDER_WRITER,
                                     SENDER_READER};

struct scheduler {
    uint64_t turns;
    uint64_t last_turn[SENDER_COUNT];
};

struct scheduler *scheduler_new(void)
{
    return xalloc(sizeof(struct scheduler));
}

void scheduler_free(struct scheduler *scheduler)
{
    free(scheduler);
}

static enum sender longest_waiting(const struct scheduler *scheduler, const struct demands *demands)
{
    enum sender chosen = SENDER_NONE;
    for (size_t i = 0; i < COUNT_OF(equals); i++) {
        enum sender sender = equals[i];
        if (demands->has_work[sender] &&
            (chosen == SENDER_NONE || scheduler->last_turn[sender] < scheduler->last_turn[chosen]))
            chosen = sender;
    }
    return chosen;
}

static enum sender during_transaction(const struct demands *demands)
{
    if (demands->probe_is_needed)
        return SENDER_PROBE;
    /* The writer could keep its transaction open for long, so it stops adding frames when a
     * heartbeat or a touch poll is due. A heartbeat can follow its frames at once, which saves one
     * wait for an answer. A touch poll has to wait for the end of the transaction. */
    if (demands->writer_owns_transaction && demands->has_work[SENDER_PROBE])
        return SENDER_PROBE;
    if (demands->writer_owns_transaction && demands->has_work[SENDER_TOUCH])
        return SENDER_NONE;
    bool may_write = demands->panel_is_ready && demands->writer_can_join &&
                     !demands->has_urgent_step && !demands->urgent_job_is_ending;
    return may_write && demands->has_work[SENDER_WRITER] ? SENDER_WRITER : SENDER_NONE;
}

static enum sender choose(const struct scheduler *scheduler, const struct demands *demands)
{
    if (demands->job_holds_line)
        return demands->has_work[SENDER_JOBS] ? SENDER_JOBS : SENDER_NONE;
    if (!demands->line_is_clear)
        return during_transaction(demands);
    if (demands->has_work[SENDER_CHECK])
        return SENDER_CHECK;
    if (demands->has_work[SENDER_PROBE])
        return SENDER_PROBE;
    if (!demands->panel_is_ready)
        return SENDER_NONE;
    if (demands->has_work[SENDER_BOOT])
        return SENDER_BOOT;
    if (demands->has_urgent_step)
        return SENDER_JOBS;
    enum sender sender = longest_waiting(scheduler, demands);
    return sender == SENDER_NONE && demands->has_spare_read ? SENDER_READER : sender;
}

enum sender scheduler_choose(struct scheduler *scheduler, const struct demands *demands)
{
    enum sender sender = choose(scheduler, demands);
    scheduler->last_turn[sender] = ++scheduler->turns;
    return sender;
}
