/* Runs the steps of the first job: sends each, checks its reply, and decides what to send next.
 *
 * A step that gets no answer of its own is confirmed by a later answer, so `progress.next` can be
 * ahead of `progress.confirmed`. After a loss, the job goes back to the first unconfirmed step. It
 * does so only if every step from there on is repeatable, and fails otherwise.
 *
 * A DGUS upload *stages* each block in the panel's variable memory, reads it back, and then
 * *commits* it to the flash. */
#include "engine/commands/jobs_internal.h"

#define START_TIMEOUT SECONDS(30)
#define POLL_PAUSE MILLISECONDS(5)
#define POLL_TIME SECONDS(1)
#define REWIND_PAUSE MILLISECONDS(50)
#define PROGRESS_INTERVAL MILLISECONDS(200)

/* A refusal is tried once more, since noise causes them too. */
enum { REFUSAL_RETRIES = 1, SILENCE_RETRIES = 3, TRY_LIMIT = 5, STREAM_TRY_LIMIT = 10 };
/* If this many pieces of staged data in a row read back wrong, the panel has probably restarted,
 * and the upload fails. */
enum { RESENDS_THAT_SHOW_A_RESTART = 4 };

static void fail(struct jobs *jobs, enum error_code code, const char *message)
{
    struct error error;
    error_set(&error, code, "%s", message);
    jobs_end_first(jobs, &error);
}

/* Answers. */

static bool try_again(struct jobs *jobs, size_t from)
{
    struct progress *progress = &jobs->progress;
    bool is_stream = first_job(jobs)->plan.steps[from].expect == EXPECT_STREAM;
    if (++progress->tries >= (is_stream ? STREAM_TRY_LIMIT : TRY_LIMIT))
        return false;
    output_count(jobs->context.output, METRIC_RETRIES, 1);
    progress->next = from;
    progress->returns_to = 0;
    progress->confirmed = MIN(progress->confirmed, from);
    return true;
}

/* Goes back to the first unconfirmed step, if all from there up to `end` can be repeated. */
static void recover(struct jobs *jobs, size_t end, enum outcome outcome)
{
    const struct progress *progress = &jobs->progress;
    bool refused = outcome == OUTCOME_REFUSED;
    bool repeatable = true;
    for (size_t i = progress->confirmed; i < end; i++)
        repeatable &= first_job(jobs)->plan.steps[i].repeatable;
    if (repeatable && progress->tries < (refused ? REFUSAL_RETRIES : SILENCE_RETRIES) &&
        try_again(jobs, progress->confirmed))
        return;
    if (refused)
        fail(jobs, ERROR_REFUSED,
             "the panel refused this; check that its model and project support it");
    else if (repeatable)
        fail(jobs, ERROR_TIMEOUT,
             "the panel does not answer this; check the line, and that its model supports it");
    else
        fail(jobs, ERROR_TIMEOUT,
             "the panel did not confirm this; it may or may not have run, and is not sent again");
}

static void advance(struct jobs *jobs, const struct buffer *reply)
{
    struct job *job = first_job(jobs);
    struct progress *progress = &jobs->progress;
    const struct step *step = &job->plan.steps[progress->next++];
    size_t size = step->collect == SIZE_MAX ? reply->size : step->collect;
    if (progress->next > progress->furthest) { /* a step done again has been collected already */
        progress->furthest = progress->next;
        progress->tries = 0;
        buffer_add(&job->replies, reply->data, MIN(size, reply->size));
        buffer_fill(&job->replies, 0, size - MIN(size, reply->size));
    }
    if (progress->returns_to)
        progress->next = progress->returns_to;
    progress->returns_to = 0;
    progress->poll_deadline = 0;
    if (progress->next < job->plan.count && job->plan.steps[progress->next].pause_ms)
        progress->resume_at = now_of(jobs) + MILLISECONDS(job->plan.steps[progress->next].pause_ms);
    if (!line_unconfirmed(jobs->line))
        progress->confirmed = progress->next;
    if (job->plan.total && now_of(jobs) >= progress->reported_at + PROGRESS_INTERVAL) {
        progress->reported_at = now_of(jobs);
        output_progress(jobs->context.output, job->request, step->progress, job->plan.total);
    }
}

static size_t last_write_before(const struct plan *plan, size_t index)
{
    while (index && plan->steps[index].expect == EXPECT_REPLY)
        index--;
    return index;
}

/* Counts a piece of staged data that has read back wrong. Returns whether so many in a row are
 * wrong that the panel has probably restarted. */
static bool note_resend(struct progress *progress)
{
    if (progress->next != progress->resent_at)
        progress->resends_in_a_row =
            progress->next == progress->resent_at + 1 ? progress->resends_in_a_row + 1 : 1;
    progress->resent_at = progress->next;
    return progress->resends_in_a_row >= RESENDS_THAT_SHOW_A_RESTART;
}

static bool rewind_job(struct jobs *jobs)
{
    const struct plan *plan = &first_job(jobs)->plan;
    size_t check = jobs->progress.next;
    size_t resends = plan->steps[check].resends;
    if (resends && note_resend(&jobs->progress))
        return false;
    if (!try_again(jobs, resends ? check - resends : last_write_before(plan, check)))
        return false;
    jobs->progress.returns_to = resends ? check : 0;
    jobs->progress.resume_at = now_of(jobs) + REWIND_PAUSE;
    return true;
}

/* False if the job cannot go on. */
static bool follow_verdict(struct jobs *jobs, enum verdict verdict)
{
    struct progress *progress = &jobs->progress;
    const struct step *step = &first_job(jobs)->plan.steps[progress->next];
    progress->confirmed = progress->next;
    switch (verdict) {
    case VERDICT_POLL:
        if (!progress->poll_deadline)
            progress->poll_deadline =
                now_of(jobs) + POLL_TIME + MILLISECONDS(step->timeout_ms + step->poll_ms);
        progress->resume_at = now_of(jobs) + POLL_PAUSE;
        return now_of(jobs) < progress->poll_deadline;
    case VERDICT_RESEND: return try_again(jobs, progress->next);
    case VERDICT_REWIND: return rewind_job(jobs);
    default: return false;
    }
}

static void take_outcome(struct jobs *jobs, enum outcome outcome, const struct buffer *reply)
{
    const struct step *step = &first_job(jobs)->plan.steps[jobs->progress.next];
    bool skipped = outcome == OUTCOME_UNANSWERED && step->optional;
    bool went_out = outcome == OUTCOME_DONE || outcome == OUTCOME_UNCONFIRMED;
    jobs->progress.awaits_answer = false;
    if (!went_out && !skipped) {
        recover(jobs, jobs->progress.next + 1, outcome);
        return;
    }
    enum verdict verdict = VERDICT_DONE;
    if (step->check && !skipped)
        verdict = step->check(step, reply->data, reply->size);
    if (verdict == VERDICT_DONE)
        advance(jobs, reply);
    else if (!follow_verdict(jobs, verdict))
        fail(jobs, ERROR_REFUSED, step->failure);
}

void jobs_take(struct jobs *jobs, const struct answer *answer)
{
    struct progress *progress = &jobs->progress;
    if (answer->sender == SENDER_JOBS)
        take_outcome(jobs, answer->outcome, answer->reply);
    else if (progress->confirmed < progress->next && answer->lost)
        recover(jobs, progress->next, OUTCOME_UNANSWERED);
    else if (!line_unconfirmed(jobs->line))
        progress->confirmed = progress->next;
}

void jobs_note_input(struct jobs *jobs, struct span span)
{
    const struct job *job = jobs_running(jobs);
    if (job && spans_overlap(job->plan.effects.clobbered, span))
        jobs->progress.is_disturbed = true;
}

/* Sending. */

bool jobs_hold_line(const struct jobs *jobs)
{
    const struct job *job = jobs_running(jobs);
    const struct progress *progress = &jobs->progress;
    if (!job || !progress->next || progress->awaits_answer)
        return false;
    if (progress->next < job->plan.count)
        return job->plan.steps[progress->next].unframed;
    return job->plan.effects.baud != 0;
}

/* The page's values go first, so that it never shows old ones. But a value that the panel keeps
 * refusing must not hold up an alarm. */
static bool waits_for_page_values(struct jobs *jobs, const struct job *job)
{
    micros limit = MIN(job->stamp, jobs_write_limit(jobs));
    if (!job->plan.effects.shows_page || timer_due(jobs->context.timer, job->stamp + SECONDS(1)))
        return false;
    shadow_foreach (cell, jobs->shadow, CELLS_SHOWN_CHANGE, EVERYWHERE)
        if (cell_queued_since(cell) <= limit)
            return true;
    return false;
}

static bool waits_for_writes(struct jobs *jobs, const struct job *job)
{
    if (!job->request->is_urgent)
        return shadow_is_pending(jobs->shadow, EVERYWHERE, job->stamp);
    return shadow_is_pending(jobs->shadow, job->barrier, job->stamp) ||
           waits_for_page_values(jobs, job);
}

bool jobs_have_step(struct jobs *jobs)
{
    const struct job *job = first_job(jobs);
    struct progress *progress = &jobs->progress;
    if (!job || progress->awaits_answer || progress->next == job->plan.count)
        return false;
    if (jobs_hold_line(jobs) || !waits_for_writes(jobs, job)) {
        progress->blocked_since = 0;
        bool tries_port = job->plan.effects.baud && !job->started_at;
        return timer_due(jobs->context.timer, tries_port ? drained_at(jobs) : progress->resume_at);
    }
    if (!progress->blocked_since)
        progress->blocked_since = now_of(jobs);
    return false;
}

void jobs_expire(struct jobs *jobs)
{
    micros since = jobs->progress.blocked_since;
    if (since && timer_due(jobs->context.timer, since + START_TIMEOUT))
        fail(jobs, ERROR_TIMEOUT,
             "the values written before this were not confirmed in 30 s; check the line and "
             "\"acks\"");
}

static bool has_secret(const struct jobs *jobs, const struct job *job)
{
    const struct request *request = job->request;
    if (spec_hides_frame(jobs->context.spec,
                         request->args ? job->barrier
                                       : spans_join(job->pressed, job->plan.effects.reads)))
        return true;
    if (!request->args)
        return false;
    for (const struct param *param = request->args->params; param && param->name; param++)
        if (param->secret)
            return true;
    return false;
}

static const char *label_of(const struct request *request)
{
    if (request->command)
        return request->command->name;
    return request->kind == REQUEST_READ ? "read" : "write";
}

/* An input may have overwritten staged data after it was checked. If so, this goes back to the
 * checks or fails the job, and returns true. */
static bool goes_back_to_recheck(struct jobs *jobs, const struct step *step)
{
    struct progress *progress = &jobs->progress;
    if (!step->rechecks || !progress->is_disturbed)
        return false;
    progress->is_disturbed = false;
    if (!try_again(jobs, progress->next - step->rechecks))
        fail(jobs, ERROR_REFUSED, step->failure);
    return true;
}

/* Starts the job, or fails it and returns false. The detected model, or a half-written file, may
 * forbid a command that was allowed when it was queued. */
static bool start(struct jobs *jobs, struct job *job)
{
    const struct call call = {job->request->command, job->request->args, &job->plan};
    struct error error;
    if ((call.command && !model_takes(jobs->context.dialect, &call, &error)) ||
        !half_written_allows(jobs->half_written, &job->plan, &error)) {
        jobs_end_first(jobs, &error);
        return false;
    }
    job->started_at = timer_stamp(jobs->context.timer);
    return true;
}

/* A panel that is switched to a rate which the port lacks could never be switched back. */
static bool port_can_follow(struct jobs *jobs, const struct job *job)
{
    struct error error;
    unsigned baud = job->plan.effects.baud;
    if (!baud || transmitter_takes_baud(jobs->transmitter, baud, &error))
        return true;
    error_wrap(&error, "the panel was not switched");
    jobs_end_first(jobs, &error);
    return false;
}

/* Staged data overwrites variables, and an engine that is killed cannot put them back. The record
 * "staging" tells the next engine to do so, and has to be on the disk first. Returns whether the
 * wait for that is over. A failing disk does not stop the job here, since it may be a repair. */
static bool note_staging(struct jobs *jobs)
{
    struct output *output = jobs->context.output;
    struct progress *progress = &jobs->progress;
    if (!progress->staging_noted_at) {
        progress->staging_noted_at = now_of(jobs);
        output_record(output, "staging", json_true());
        output_sync(output);
    }
    if (output_durability(output) != DURABILITY_PENDING ||
        now_of(jobs) >= progress->staging_noted_at + DISK_TIMEOUT)
        return true;
    progress->resume_at = now_of(jobs) + POLL_PAUSE;
    return false;
}

/* Returns whether the next step may go. The step that halts the screen is the last point at which
 * the job can stop without leaving a trace on the panel. */
static bool may_halt(struct jobs *jobs, struct job *job)
{
    struct plan *plan = &job->plan;
    const struct call call = {job->request->command, job->request->args, plan};
    struct error error;
    if (!plan->first_lasting_step || jobs->progress.next != plan->halting_step)
        return true;
    if (plan->may_halt && !plan->may_halt(&call, &job->replies, &error)) {
        jobs_end_first(jobs, &error);
        return false;
    }
    if (!note_staging(jobs))
        return false;
    jobs->progress.has_halted = true;
    return true;
}

/* Returns whether the next step may go. From the first commit on, the file is half written. */
static bool may_commit(struct jobs *jobs, const struct plan *plan)
{
    struct progress *progress = &jobs->progress;
    if (!plan->first_lasting_step || progress->next < plan->first_lasting_step)
        return true;
    enum durability record = progress->has_committed
                                 ? DURABILITY_REACHED
                                 : half_written_prepare(jobs->half_written, plan->file);
    if (record == DURABILITY_PENDING) {
        progress->resume_at = now_of(jobs) + POLL_PAUSE;
        return false;
    }
    if (record == DURABILITY_FAILED) {
        fail(jobs, ERROR_SYSTEM,
             "the store cannot record that an upload is under way; check the disk of state_dir");
        return false;
    }
    progress->has_committed = true;
    half_written_begin(jobs->half_written, plan->file);
    return true;
}

void jobs_send(struct jobs *jobs)
{
    static const struct buffer no_reply;
    struct job *job = first_job(jobs);
    struct step *step = &job->plan.steps[jobs->progress.next];
    if ((!job->started_at && !(port_can_follow(jobs, job) && start(jobs, job))) ||
        !may_halt(jobs, job) || goes_back_to_recheck(jobs, step) || !may_commit(jobs, &job->plan))
        return;
    if (step->only_unacked && line_ack_mode(jobs->line) == ACK_MODE_ON) {
        advance(jobs, &no_reply);
        return;
    }
    if (step->prepare)
        step->prepare(step, &job->replies);
    enum outcome outcome =
        line_ask(jobs->line, SENDER_JOBS, step, label_of(job->request), has_secret(jobs, job));
    jobs->progress.awaits_answer = outcome == OUTCOME_AWAITED;
    if (outcome != OUTCOME_AWAITED)
        take_outcome(jobs, outcome, &no_reply);
}
