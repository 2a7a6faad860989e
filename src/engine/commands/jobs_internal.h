/* What jobs.c and steps.c share. No other file includes this. */
#pragma once

#include "base/queue.h"
#include "engine/commands/jobs.h"

/* Before the baud rate changes, the last frame gets this long to leave the serial adapter's buffer.
 * No answer shows when it has left. */
#define DRAIN_TIME MILLISECONDS(20)

/* How far the first job has got. */
struct progress {
    micros blocked_since; /* since when it waits for earlier writes, or 0 */
    micros resume_at, poll_deadline, reported_at;
    size_t next;             /* the step to send */
    size_t confirmed;        /* the steps that the panel is known to have passed */
    size_t furthest;         /* the highest that `next` has been */
    size_t returns_to;       /* the step to go on with after a single resend, or 0 */
    micros staging_noted_at; /* when the record "staging" was written; else 0 */
    bool is_disturbed;       /* an input has landed in the job's staged data */
    size_t resent_at;        /* the check that last found staged data wrong */
    unsigned resends_in_a_row;
    unsigned tries;
    bool awaits_answer;
    bool has_halted;    /* the job has halted the panel's screen */
    bool has_committed; /* the job has committed a block of a file */
};

struct jobs {
    struct engine_context context;
    struct line *line;
    struct transmitter *transmitter;
    const struct shadow *shadow;
    struct half_written *half_written;
    struct queue waiting, ended;
    size_t barriers; /* the number of waiting jobs that have a barrier */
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
