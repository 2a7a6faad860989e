/* What the queue (jobs.c) shares with the running of steps (steps.c). No other file includes this.
 */
#pragma once

#include "base/queue.h"
#include "engine/commands/jobs.h"

/* For a last frame that nothing answers to leave an adapter's buffer before the rate changes. */
#define DRAIN_TIME MILLISECONDS(20)

/* How far the first job has got. */
struct progress {
    micros blocked_since; /* by earlier writes; 0 if it is not */
    micros resume_at, poll_deadline, reported_at;
    size_t next;      /* the step to send */
    size_t confirmed; /* the steps that the panel is known to have passed */
    size_t furthest;
    size_t returns_to; /* the step that follows one which is only being mended, or 0 */
    bool is_disturbed; /* by an entry among its staged data */
    size_t resent_at;  /* the check that last found staged data wrong */
    unsigned resends_in_a_row;
    unsigned tries;
    bool awaits_answer;
    bool has_halted;    /* the panel's screen */
    bool has_committed; /* a block of a file */
};

struct jobs {
    struct engine_context context;
    struct line *line;
    struct transmitter *transmitter;
    const struct shadow *shadow;
    struct half_written *half_written;
    struct queue waiting, ended;
    size_t barriers; /* among the waiting */
    struct progress progress;
};

/* Moves the first job to the ended ones. `error` is NULL if it has succeeded. */
void jobs_end_first(struct jobs *jobs, const struct error *error);

static inline micros now_of(const struct jobs *jobs)
{
    return timer_now(jobs->context.timer);
}

static inline struct job *first_job(const struct jobs *jobs)
{
    return queue_at(&jobs->waiting, 0);
}

static inline micros drained_at(const struct jobs *jobs)
{
    return transmitter_free_at(jobs->transmitter) + DRAIN_TIME;
}
