/* A job is a command on its way through the engine.
 *
 * Values can be merged and sent again, but commands cannot: two beeps are not one, and "save the
 * variables" must see exactly the writes that came before it. So commands wait in a queue and run
 * one at a time. The family has turned each into a plan, which is a list of steps and their
 * effects, so the engine runs it without knowing what it means.
 *
 * Stamps keep jobs and writes in sequence. A job starts only when all older writes are confirmed.
 * Newer writes wait for it, but after 250 ms they may pass a job that has nothing to do with them.
 * A write to the cells in a job's `barrier` never passes. For example:
 *
 *     stamp   request                 what happens
 *       1     write a = 5             is sent at once
 *       2     a command that reads a  starts when a = 5 is confirmed
 *       3     write a = 6             is held in the cell until the command has ended
 *       4     write b = 7             goes when the command has ended, or after 250 ms
 *
 * A rule's `page`, `beep` and `backlight` are *urgent*, because an alarm must not wait for a whole
 * pass over a busy panel's values. Such a job waits only for the values of the page that it shows.
 * It passes the jobs that have nothing to do with it, and no write waits for it.
 *
 * A job that has ended, well or not, moves to a second queue. The engine takes it from there,
 * applies its effects, and answers the request.
 *
 *     jobs           the queue, and how a job ends
 *     steps          runs the steps of the first job, with their retries
 *     effects        updates the shadow after a job
 *     triggers       turns writes that the panel acts on, such as button presses, into jobs
 *     half_written   protects a panel whose file upload has failed
 */
#include "engine/commands/jobs_internal.h"

/* A write waits no longer than this behind commands that have nothing to do with it. */
#define PASSING_TIME MILLISECONDS(250)

struct jobs *jobs_new(const struct engine_context *context, struct line *line,
                      struct transmitter *transmitter, const struct shadow *shadow,
                      struct half_written *half_written)
{
    struct jobs *jobs = xalloc(sizeof *jobs);
    *jobs = (struct jobs){.context = *context,
                          .line = line,
                          .transmitter = transmitter,
                          .shadow = shadow,
                          .half_written = half_written};
    return jobs;
}

void jobs_free(struct jobs *jobs)
{
    queue_free(&jobs->waiting);
    queue_free(&jobs->ended);
    free(jobs);
}

struct job *job_new(struct request *request, const struct plan *plan)
{
    struct job *job = xalloc(sizeof *job);
    job->request = request;
    job->plan = *plan;
    return job;
}

static bool can_overtake(const struct job *job, const struct job *earlier)
{
    const struct effects *effects = &earlier->plan.effects;
    bool uses_screen = effects->shows_page || effects->by_touch || effects->draw_op_count;
    return !earlier->started_at && !earlier->request->is_urgent && !earlier->plan.risks &&
           !earlier->barrier.end && earlier->request->command != job->request->command &&
           !(uses_screen && job->plan.effects.shows_page);
}

/* Moves the last job as far to the front as it may go. */
static void overtake(struct jobs *jobs)
{
    size_t index = jobs->waiting.count - 1;
    for (; index && can_overtake(jobs_at(jobs, index), jobs_at(jobs, index - 1)); index--)
        queue_swap(&jobs->waiting, index, index - 1);
    if (!index)
        jobs->progress = (struct progress){0};
}

void jobs_add(struct jobs *jobs, struct job *job)
{
    struct dialect *dialect = jobs->context.dialect;
    job->stamp = timer_stamp(jobs->context.timer);
    job->old_encoding = dialect->encoding;
    /* Text written after this command is shown after it, so it needs the new encoding now. */
    if (job->plan.effects.encoding)
        dialect->encoding = job->plan.effects.encoding;
    if (job->barrier.end)
        jobs->barriers++;
    queue_push(&jobs->waiting, job);
    if (job->request->is_urgent)
        overtake(jobs);
}

void jobs_take_back_encoding(struct jobs *jobs, const struct job *failed)
{
    const struct queue *queues[] = {&jobs->ended, &jobs->waiting};
    for (size_t q = 0; q < COUNT_OF(queues); q++) {
        for (size_t i = 0; i < queues[q]->count; i++) {
            struct job *job = queue_at(queues[q], i);
            if (job->plan.effects.encoding && job->stamp > failed->stamp) {
                job->old_encoding = failed->old_encoding;
                return;
            }
        }
    }
    jobs->context.dialect->encoding = failed->old_encoding;
}

size_t jobs_count(const struct jobs *jobs)
{
    return jobs->waiting.count;
}

const struct job *jobs_at(const struct jobs *jobs, size_t index)
{
    return queue_at(&jobs->waiting, index);
}

bool jobs_have_internal(const struct jobs *jobs, enum internal_purpose purpose)
{
    for (size_t i = 0; i < jobs->waiting.count; i++)
        if (request_is_internal(jobs_at(jobs, i)->request, purpose))
            return true;
    return false;
}

const struct job *jobs_running(const struct jobs *jobs)
{
    const struct job *job = first_job(jobs);
    return job && job->started_at ? job : NULL;
}

micros jobs_first_stamp(const struct jobs *jobs)
{
    micros first = NEVER;
    for (size_t i = 0; i < jobs->waiting.count; i++)
        first = MIN(first, jobs_at(jobs, i)->stamp);
    return first;
}

static bool can_be_passed(const struct jobs *jobs, const struct job *job)
{
    const struct effects *effects = &job->plan.effects;
    return !job->plan.risks && !effects->encoding && !effects->shows_page &&
           !jobs->context.family->draws_variables;
}

micros jobs_write_limit(const struct jobs *jobs)
{
    micros overdue = now_of(jobs) - PASSING_TIME;
    bool passes_any = false;
    for (size_t i = 0; i < jobs->waiting.count; i++) {
        const struct job *job = jobs_at(jobs, i);
        if (job->request->is_urgent)
            continue;
        if (job->stamp > overdue || !can_be_passed(jobs, job))
            return passes_any && job->stamp > overdue ? overdue : job->stamp;
        passes_any = true;
    }
    return passes_any ? overdue : NEVER;
}

const struct job *jobs_urgent(const struct jobs *jobs)
{
    const struct job *job = first_job(jobs);
    return job && job->request->is_urgent ? job : NULL;
}

micros jobs_barrier(const struct jobs *jobs, struct span span)
{
    for (size_t i = jobs->waiting.count; i && jobs->barriers; i--)
        if (spans_overlap(jobs_at(jobs, i - 1)->barrier, span))
            return jobs_at(jobs, i - 1)->stamp;
    return 0;
}

size_t jobs_barrier_count(const struct jobs *jobs)
{
    return jobs->barriers;
}

bool jobs_need_heartbeat(const struct jobs *jobs)
{
    const struct job *job = jobs_running(jobs);
    const struct progress *progress = &jobs->progress;
    return job && progress->next == job->plan.count && progress->confirmed < progress->next &&
           !job->plan.steps[progress->next - 1].optional;
}

/* Ending. */

/* Cleans up after a job that has failed midway. If it has left a file half written, the screen
 * stays halted, because it would otherwise draw from that file. */
static void undo(struct jobs *jobs, struct job *job)
{
    const struct plan *plan = &job->plan;
    half_written_cancel(jobs->half_written);
    if (plan->first_lasting_step && half_written_exists(jobs->half_written)) {
        error_wrap(&job->error, "the screen stays halted, since the file is half written and the "
                                "panel may not boot with it; upload it again before any restart");
        return;
    }
    if (plan->first_lasting_step && !jobs->progress.has_halted) {
        job->plan.effects.clobbered = (struct span){0};
        error_wrap(&job->error, "nothing was written");
        return;
    }
    if (plan->abort.size)
        line_send_unframed(jobs->line, &plan->abort, "cancel");
    job->was_undone = plan->first_lasting_step != 0;
    if (job->was_undone)
        error_wrap(&job->error, "the file is unchanged, and the halted screen was told to go on; "
                                "if it does not, restart the panel");
}

void jobs_end_first(struct jobs *jobs, const struct error *error)
{
    struct job *job = queue_pop(&jobs->waiting);
    const struct plan *plan = &job->plan;
    size_t confirmed = jobs->progress.confirmed;
    job->failed = error != NULL;
    if (error)
        job->error = *error;
    if (error && job->started_at && plan->total)
        error_wrap(&job->error, "stopped after %zu of %zu bytes",
                   confirmed ? plan->steps[confirmed - 1].progress : 0, plan->total);
    if (error && job->started_at)
        undo(jobs, job);
    else if (!error && plan->first_lasting_step)
        half_written_end(jobs->half_written);
    /* The job's effects queue the overwritten values again, and the same save records that. */
    if (jobs->progress.staging_noted_at)
        output_record(jobs->context.output, "staging", NULL);
    if (job->barrier.end)
        jobs->barriers--;
    line_disown(jobs->line, SENDER_JOBS);
    jobs->progress = (struct progress){0};
    queue_push(&jobs->ended, job);
}

void jobs_fail_running(struct jobs *jobs, const struct error *error)
{
    if (jobs_running(jobs))
        jobs_end_first(jobs, error);
}

void jobs_fail_all(struct jobs *jobs, const struct error *error)
{
    while (jobs->waiting.count)
        jobs_end_first(jobs, error);
}

static void end_if_done(struct jobs *jobs)
{
    const struct job *job = jobs_running(jobs);
    if (!job || jobs->progress.next < job->plan.count || jobs_need_heartbeat(jobs))
        return;
    if (!job->plan.effects.baud || timer_due(jobs->context.timer, drained_at(jobs)))
        jobs_end_first(jobs, NULL);
}

struct job *jobs_take_ended(struct jobs *jobs)
{
    end_if_done(jobs);
    return queue_pop(&jobs->ended);
}

static json_t *result_of(const struct jobs *jobs, struct job *job)
{
    const struct request *request = job->request;
    if (job->result)
        return json_incref(job->result);
    if (request->kind == REQUEST_READ)
        return json_pack("{so}", "value",
                         place_decode(jobs->context.dialect, &request->items->place,
                                      job->replies.data, job->replies.size));
    return command_result(&(struct call){request->command, request->args, &job->plan},
                          &job->replies);
}

void jobs_finish(struct jobs *jobs, struct job *job)
{
    const struct request *request = job->request;
    json_t *result = job->failed ? NULL : result_of(jobs, job);
    json_decref(job->result); /* release it first: reference counts are not thread-safe */
    if (result && !request->reply_to && request->command &&
        strcmp(request->command->name, jobs->context.family->identify) == 0)
        output_info(jobs->context.output, result);
    output_finish(jobs->context.output, job->request, result, job->failed ? &job->error : NULL);
    plan_free(&job->plan);
    buffer_free(&job->replies);
    free(job);
}
