#include "engine/outcomes.h"

#include "engine/commands/effects.h"
#include "engine/sync/reports.h"

/* After a restart command, no probe is sent for this long. The panel needs a moment to go down, and
 * an answer in that time would look as if it had come back already. */
#define RESTART_GRACE MILLISECONDS(400)
/* The wait before the next heartbeat, after one has shown that the panel cannot be driven. */
#define OBJECTION_PAUSE SECONDS(1)
/* A key may turn the page, and only a heartbeat shows that. One is sent this long after a key. */
#define PAGE_TURN_TIME MILLISECONDS(50)
/* What the panel does in this time after the command `touch` is taken to be caused by it. */
#define TOUCH_EFFECT_TIME MILLISECONDS(500)

static micros now_of(const struct engine *engine)
{
    return timer_now(engine->context.timer);
}

void outcomes_report_failure(struct engine *engine, const struct failure *failure)
{
    char path[PATH_SIZE];
    struct error error;
    if (!failure->span.end)
        return;
    error_set(&error, failure->code, "%s", failure->message);
    shadow_foreach (cell, engine->shadow, CELLS_IN_USE, failure->span)
        if (cell_is_in(cell, CELLS_IN_FLIGHT) || cell_is_in(cell, CELLS_NEED_BASE))
            cell_give_up(cell);
    waiters_fail(engine->waiters, failure->span, &error);
    watch_note_span(engine->watch, failure->span);
    views_path(engine->views, failure->span, path);
    output_fault(engine->context.output, path, &error);
}

/* Brings the shadow up to date with what a command has written or read. */
static void apply_to_variables(struct engine *engine, const struct job *job)
{
    const struct panel_spec *spec = engine->context.spec;
    const struct effects *effects = &job->plan.effects;
    struct failure failure = {0};
    effects_apply(job, engine->shadow, engine->views, line_ack_mode(engine->line) == ACK_MODE_ON);
    bindings_note_job(engine->bindings, job, line_ack_mode(engine->line) == ACK_MODE_ON);
    if (spec->has_canary && span_holds(effects_overwritten(effects), spec->canary.address)) {
        restart_check_trust_canary(engine->check, false);
        heartbeat_hasten(engine->heartbeat, now_of(engine));
    }
    if (!job->failed && effects->count && !effects->fill.count &&
        presence_is_ready(engine->presence))
        reader_take_read_result(engine->reader, span_of(&effects->place, effects->count),
                                &job->replies, job->started_at, &failure);
    outcomes_report_failure(engine, &failure);
}

/* Follows a command's other effects: on the page, the drawing, the line settings, or a restart. */
static void apply_to_panel(struct engine *engine, const struct job *job)
{
    const struct effects *effects = &job->plan.effects;
    if (effects->shows_page) {
        pages_ask(engine->pages, effects->page);
        pages_end_asking(engine->pages, !job->failed);
    }
    for (size_t i = 0; i < effects->draw_op_count && !job->failed; i++)
        output_draw_op(engine->context.output, &effects->draw_ops[i]);
    if (effects->by_touch) {
        heartbeat_hasten(engine->heartbeat, now_of(engine));
        engine->remote_until = now_of(engine) + TOUCH_EFFECT_TIME;
    }
    if (effects->baud && !job->failed) {
        struct line_setting setting = {effects->baud, effects->framing};
        transmitter_change(engine->transmitter, setting);
        engine->has_set_line = true;
        records_note_line(&engine->context, setting);
        line_resynchronize(engine->line);
    }
    if (effects->restarts && !job->failed) {
        micros sent_at = MAX(now_of(engine), transmitter_free_at(engine->transmitter));
        presence_note(engine->presence, PRESENCE_RESTART_REQUESTED);
        heartbeat_pause(engine->heartbeat, sent_at + RESTART_GRACE);
    }
}

void outcomes_finish_jobs(struct engine *engine)
{
    for (struct job *job; (job = jobs_take_ended(engine->jobs));) {
        if (job->started_at) {
            apply_to_variables(engine, job);
            apply_to_panel(engine, job);
        }
        if (job->failed && job->plan.effects.encoding && job->request->reply_to)
            jobs_take_back_encoding(engine->jobs, job);
        if (job->barrier.end)
            shadow_release(engine->shadow, job->stamp);
        restore_note_job(engine->restore, job);
        if (request_is_internal(job->request, INTERNAL_TREND))
            trends_note_job(engine->trends, job);
        if (request_is_internal(job->request, INTERNAL_CLOCK))
            clock_sync_note_job(engine->clock_sync, job);
        jobs_finish(engine->jobs, job);
    }
}

void outcomes_go_offline(struct engine *engine, enum presence_event event, const char *reason)
{
    struct error error;
    error_set(&error, ERROR_OFFLINE, "the panel is offline: %s", reason);
    presence_note(engine->presence, event);
    boot_note_silence(engine->boot);
    bindings_note_offline(engine->bindings);
    watch_release_buttons(engine->watch);
    output_status(engine->context.output, false, reason);
    jobs_fail_all(engine->jobs, &error);
    outcomes_finish_jobs(engine);
}

/* A proven restart fails the running job. A possible restart fails it only if the job has staged
 * data in the panel's memory, which a restart would have wiped. */
static void fail_interrupted_job(struct engine *engine, enum memory memory)
{
    const struct job *job = jobs_running(engine->jobs);
    struct error error;
    if (!job || memory < (job->plan.effects.clobbered.end ? MEMORY_DOUBTFUL : MEMORY_LOST))
        return;
    error_set(&error, ERROR_OFFLINE, "the panel %s in the middle of this; send it again",
              memory == MEMORY_LOST ? "restarted" : "may have restarted");
    jobs_fail_running(engine->jobs, &error);
    outcomes_finish_jobs(engine);
}

void outcomes_follow_check(struct engine *engine, enum memory memory)
{
    struct failure failure = {0};
    if (memory == MEMORY_UNDECIDED)
        return;
    if (memory == MEMORY_LOST)
        output_restart(engine->context.output);
    bool is_certain = restart_check_is_certain(engine->check) ||
                      presence_trust(engine->presence) == TRUST_RESTARTED;
    if (presence_status(engine->presence) != STATUS_ONLINE) {
        output_has_read_all(engine->context.output, false);
        output_status(engine->context.output, true, "");
        model_detection_restart(engine->detection);
        touch_poll_restart(engine->touch);
        restore_mark_identity_pending(engine->restore);
        clock_sync_mark_pending(engine->clock_sync);
    }
    presence_note(engine->presence, PRESENCE_CHECKED);
    heartbeat_note_done(engine->heartbeat);
    if (memory == MEMORY_UNQUESTIONED)
        reader_release_result(engine->reader, &failure);
    else
        reader_drop_result(engine->reader);
    outcomes_report_failure(engine, &failure);
    fail_interrupted_job(engine, memory);
    if (memory >= MEMORY_UNCHANGED) {
        trends_mark_all_pending(engine->trends);
        clock_sync_mark_pending(engine->clock_sync);
    }
    if (memory >= MEMORY_DOUBTFUL)
        output_draw_op(engine->context.output, NULL);
    if (restart_check_is_certain(engine->check))
        half_written_end(engine->half_written);
    boot_follow_check(engine->boot, memory, engine->heard_page);
    if (memory < MEMORY_DOUBTFUL && boot_explains_page(engine->boot, engine->heard_page))
        pages_see_late_start(engine->pages, engine->heard_page, boot_watched_since(engine->boot));
    restore_follow(engine->restore, memory, engine->heard_page);
    bindings_follow_check(engine->bindings, memory, is_certain);
}

void outcomes_follow_boot(struct engine *engine)
{
    enum boot_news news = boot_tick(engine->boot);
    if (news == BOOT_NO_NEWS)
        return;
    restore_mark_settings_pending(engine->restore);
    if (news == BOOT_LOADED) {
        trends_mark_all_pending(engine->trends);
        clock_sync_mark_pending(engine->clock_sync);
        restore_mark_identity_pending(engine->restore);
    }
    if (engine->dialect.model && !model_detection_found_no_system(engine->detection))
        model_detection_restart(engine->detection);
}

/* Notes the page that the heartbeat shows, and starts a restart check unless one is running. */
static void take_heartbeat(struct engine *engine, const struct answer *answer)
{
    const struct family *family = engine->context.family;
    const struct buffer *reply = answer->heartbeat;
    const char *objection = family->objection ? family->objection(reply->data, reply->size) : NULL;
    if (objection) {
        heartbeat_pause(engine->heartbeat, now_of(engine) + OBJECTION_PAUSE);
        outcomes_go_offline(engine, PRESENCE_UNRESPONSIVE, objection);
        return;
    }
    if (!model_detection_found_no_system(engine->detection))
        engine->heard_page = family_page_of(family, reply->data, reply->size);
    writer_take_heartbeat(engine->writer, answer->lost);
    if (restart_check_is_open(engine->check))
        return;
    const struct job *job = jobs_running(engine->jobs);
    struct circumstances circumstances = {.restore_is_open = restore_is_open(engine->restore) ||
                                                             boot_is_unfinished(engine->boot)};
    if (job)
        circumstances.in_use = effects_overwritten(&job->plan.effects);
    outcomes_follow_check(engine, restart_check_start(engine->check, &circumstances));
}

static void take_report(struct engine *engine, const struct report *report)
{
    if (report->kind == REPORT_KEY) {
        keys_take(engine->keys, report, bindings_report_time(engine->bindings));
        heartbeat_hasten(engine->heartbeat, now_of(engine) + PAGE_TURN_TIME);
        return;
    }
    if (report->kind == REPORT_VALUE)
        bindings_preview_report(engine->bindings, report);
    reports_take(&engine->context, engine->shadow, engine->views, report);
    if (report->kind == REPORT_VALUE)
        jobs_note_input(engine->jobs,
                        (struct span){report->address, report->address + (uint32_t)report->size});
}

static void take_touches(struct engine *engine, const struct answer *answer)
{
    struct report touches[TOUCHES_PER_POLL];
    for (size_t i = 0, count = touch_poll_take(engine->touch, answer, touches); i < count; i++)
        take_report(engine, &touches[i]);
}

/* The reader's answer is dropped while the panel may have restarted: initial values must not be
 * taken for changes. The jobs get every answer, since any answer may confirm their earlier
 * frames. */
static void hand_to_sender(struct engine *engine, const struct answer *answer, bool may_be_old)
{
    struct failure failure = {0};
    if (answer->sender == SENDER_WRITER)
        writer_take(engine->writer, answer, &failure);
    else if (answer->sender == SENDER_READER && presence_trust(engine->presence) == TRUST_WHOLE &&
             !may_be_old)
        reader_take(engine->reader, answer, &failure);
    else if (answer->sender == SENDER_TOUCH)
        take_touches(engine, answer);
    else if (answer->sender == SENDER_BOOT)
        boot_take(engine->boot, answer);
    else if (answer->sender == SENDER_DETECTION)
        model_detection_take(engine->detection, answer);
    outcomes_report_failure(engine, &failure);
    jobs_take(engine->jobs, answer);
    outcomes_finish_jobs(engine);
}

static void take_answer(struct engine *engine, const struct answer *answer)
{
    if (presence_note_transaction(engine->presence, answer->lost, answer->silence,
                                  answer->silence_end)) {
        restart_check_interrupt(engine->check);
        boot_note_silence(engine->boot);
    }
    boot_note_answer(engine->boot, answer);
    heartbeat_note_answer(engine->heartbeat);
    hand_to_sender(engine, answer, bindings_note_answer(engine->bindings, answer));
    /* Decide this first. take_heartbeat() may start a new check, and the answer is not for that
     * one. */
    bool checks = answer->sender == SENDER_CHECK && restart_check_is_open(engine->check);
    /* Each heartbeat starts a restart check, which would cost too much after every batch. So a
     * heartbeat that only ended a batch is ignored, unless one was due anyway. */
    if (answer->heartbeat && (!answer->is_incidental || heartbeat_is_due(engine->heartbeat, false)))
        take_heartbeat(engine, answer);
    if (checks)
        outcomes_follow_check(engine, restart_check_take(engine->check, answer));
}

static void take_miss(struct engine *engine)
{
    char *reason = heartbeat_note_miss(engine->heartbeat, receiver_recent(engine->receiver),
                                       receiver_heard_echo(engine->receiver));
    if (reason)
        outcomes_go_offline(engine, PRESENCE_UNRESPONSIVE, reason);
    free(reason);
}

static bool is_touched_remotely(const struct engine *engine)
{
    const struct job *job = jobs_running(engine->jobs);
    return (job && job->plan.effects.by_touch) || now_of(engine) < engine->remote_until;
}

void outcomes_take_line_events(struct engine *engine)
{
    struct line_event event;
    while (receiver_next_event(engine->receiver, &event)) {
        output_set_remote(engine->context.output, is_touched_remotely(engine));
        switch (event.kind) {
        case LINE_REPORT: take_report(engine, &event.report); break;
        case LINE_ANSWER: take_answer(engine, &event.answer); break;
        case LINE_MISS: take_miss(engine); break;
        case LINE_NOISE: polls_note_noise(engine->polls); break;
        }
        waiters_wake(engine->waiters);
    }
}
