/* The queue of commands, and of the reads and writes that run like one. A job runs once the writes
 * before it are confirmed, one step at a time. jobs.c has the queue, and steps.c runs the steps.
 * For the panel's thread only. */
#pragma once

#include "engine/commands/half_written.h"
#include "engine/line/line.h"
#include "engine/shadow/shadow.h"

struct job {
    struct request *request;
    struct plan plan;
    json_t *result;      /* the result, if it is known before the job runs */
    struct span pressed; /* covers the momentary cells that it writes */
    /* If the job only clears some bits of one of those cells, these bits. Otherwise 0. */
    uint64_t cleared_bits;
    struct span barrier; /* later writes to these cells wait until it has ended */
    /* The rest is filled in by the queue. */
    const struct encoding *old_encoding;
    micros stamp;
    micros started_at; /* a stamp; 0 if it has not started */
    struct buffer replies;
    bool failed;
    bool was_undone; /* it had halted the screen, which has been told to go on */
    struct error error;
};

struct jobs;

struct jobs *jobs_new(const struct engine_context *context, struct line *line,
                      struct transmitter *transmitter, const struct shadow *shadow,
                      struct half_written *half_written);
/* The queue must be empty. */
void jobs_free(struct jobs *jobs);

/* The job takes over the request and the plan, and the queue takes over the job. */
struct job *job_new(struct request *request, const struct plan *plan);
void jobs_add(struct jobs *jobs, struct job *job);
/* Call when a job that changes the encoding has failed. The encoding from before it applies again.
 * If a later job changes the encoding too, that happens only if the later one also fails. */
void jobs_take_back_encoding(struct jobs *jobs, const struct job *failed);
size_t jobs_count(const struct jobs *jobs);
const struct job *jobs_at(const struct jobs *jobs, size_t index);
bool jobs_have_internal(const struct jobs *jobs, enum internal_purpose purpose);
const struct job *jobs_running(const struct jobs *jobs);
/* The first job if it is urgent, or else NULL. */
const struct job *jobs_urgent(const struct jobs *jobs);
/* The stamp of the oldest job, or NEVER. */
micros jobs_first_stamp(const struct jobs *jobs);
/* Writes that came after this stamp must wait. */
micros jobs_write_limit(const struct jobs *jobs);
/* The stamp of the last job that a write to the span must not overtake, or 0. */
micros jobs_barrier(const struct jobs *jobs, struct span span);
size_t jobs_barrier_count(const struct jobs *jobs);

/* Whether no other frame may come between: the panel is taking unframed bytes, or has just been
 * told to change its line settings. */
bool jobs_hold_line(const struct jobs *jobs);
/* Whether the running job waits for a heartbeat to show that the panel has processed its last
 * frames. */
bool jobs_need_heartbeat(const struct jobs *jobs);
/* Whether the first job has a step to send now. Call jobs_send() only if it has. */
bool jobs_have_step(struct jobs *jobs);
void jobs_send(struct jobs *jobs);
/* Call at the end of every transaction, whoever sent it. It may answer the job's step, or confirm
 * the job's earlier frames. */
void jobs_take(struct jobs *jobs, const struct answer *answer);
/* The panel has reported a value, which may lie in data that the running job has staged. */
void jobs_note_input(struct jobs *jobs, struct span span);
/* Fails the first job if the writes before it are taking too long. */
void jobs_expire(struct jobs *jobs);
void jobs_fail_running(struct jobs *jobs, const struct error *error);
void jobs_fail_all(struct jobs *jobs, const struct error *error);

/* The oldest job that has ended, or NULL. The caller passes it to jobs_finish(). */
struct job *jobs_take_ended(struct jobs *jobs);
/* Answers the request and frees the job. */
void jobs_finish(struct jobs *jobs, struct job *job);
