/* Owns the engine's parts, hands each outcome to the part that it concerns, and gives the line to
 * the sender that the scheduler chooses. */
#include "engine/engine.h"

#include "engine/commands/effects.h"
#include "engine/events/keys.h"
#include "engine/intake.h"
#include "engine/line/receiver.h"
#include "engine/periodic/clock_sync.h"
#include "engine/persist/records.h"
#include "engine/persist/saving.h"
#include "engine/recovery/boot.h"
#include "engine/recovery/heartbeat.h"
#include "engine/recovery/model_detection.h"
#include "engine/scheduler.h"
#include "engine/sync/polls.h"
#include "engine/sync/reader.h"
#include "engine/sync/reports.h"
#include "engine/sync/touch_poll.h"

/* A panel needs a moment to go down, and an answer before that would pass for its return. */
#define RESTART_GRACE MILLISECONDS(400)
#define OBJECTION_PAUSE SECONDS(1)
/* Keys turn pages, which only a heartbeat shows. */
#define PAGE_TURN_TIME MILLISECONDS(50)

struct engine {
    struct dialect dialect;
    struct engine_context context;
    struct shadow *shadow;
    struct value_events *value_events;
    struct keys *keys;
    struct views *views;
    struct transmitter *transmitter;
    struct echoes *echoes;
    struct line *line;
    struct receiver *receiver;
    struct presence *presence;
    struct heartbeat *heartbeat;
    struct restart_check *check;
    struct boot *boot;
    struct model_detection *detection;
    struct pages *pages;
    struct polls *polls;
    struct touch_poll *touch;
    struct writer *writer;
    struct reader *reader;
    struct half_written *half_written;
    struct jobs *jobs;
    struct waiters *waiters;
    struct retained *retained;
    struct saving *saving;
    struct restore *restore;
    struct staleness *staleness;
    struct trends *trends;
    struct clock_sync *clock_sync;
    struct scheduler *scheduler;
    struct intake intake;

    bool link_is_up;
    bool has_set_line; /* by a command */
    int heard_page;    /* in the last heartbeat, which counts once the check after it has ended */
};

static void build_parts(struct engine *engine, const struct engine_port *port)
{
    const struct engine_context *context = &engine->context;
    struct shadow *shadow = engine->shadow = shadow_new(context);
    engine->value_events = value_events_new(context);
    engine->keys = keys_new(context);
    struct views *views = engine->views = views_new(context, shadow, engine->value_events);
    struct transmitter *transmitter = engine->transmitter = transmitter_new(context, port);
    engine->echoes = echoes_new();
    struct line *line = engine->line = line_new(context, transmitter, engine->echoes);
    engine->receiver = receiver_new(context, line, transmitter, engine->echoes);
    engine->presence = presence_new();
    engine->heartbeat = heartbeat_new(context, line, transmitter);
    engine->check = restart_check_new(context, line, shadow, engine->presence);
    engine->boot = boot_new(context, line, shadow);
    engine->detection = model_detection_new(context, line, engine->boot);
    engine->pages = pages_new(context, shadow);
    engine->polls = polls_new(context, shadow);
    engine->touch = touch_poll_new(context, line, transmitter);
    engine->writer = writer_new(context, line, transmitter, shadow, views);
    engine->reader = reader_new(context, line, shadow, views);
    engine->half_written = half_written_new(context);
    engine->jobs = jobs_new(context, line, transmitter, shadow, engine->half_written);
    engine->waiters = waiters_new(context, shadow);
    engine->retained = retained_new(context, shadow);
    engine->saving = saving_new(context, shadow, engine->retained, engine->presence);
    engine->restore = restore_new(context, shadow, engine->jobs, engine->pages);
    engine->staleness = staleness_new(context);
    engine->trends = trends_new(context, views, engine->jobs, engine->staleness);
    engine->clock_sync = clock_sync_new(context, engine->jobs);
    engine->scheduler = scheduler_new();
    engine->intake = (struct intake){.context = *context,
                                     .presence = engine->presence,
                                     .shadow = shadow,
                                     .views = views,
                                     .writer = engine->writer,
                                     .half_written = engine->half_written,
                                     .jobs = engine->jobs,
                                     .waiters = engine->waiters,
                                     .retained = engine->retained,
                                     .restore = engine->restore,
                                     .staleness = engine->staleness};
}

static void free_parts(struct engine *engine)
{
    scheduler_free(engine->scheduler);
    clock_sync_free(engine->clock_sync);
    trends_free(engine->trends);
    staleness_free(engine->staleness);
    restore_free(engine->restore);
    saving_free(engine->saving);
    retained_free(engine->retained);
    waiters_free(engine->waiters);
    jobs_free(engine->jobs);
    half_written_free(engine->half_written);
    reader_free(engine->reader);
    writer_free(engine->writer);
    touch_poll_free(engine->touch);
    polls_free(engine->polls);
    pages_free(engine->pages);
    model_detection_free(engine->detection);
    boot_free(engine->boot);
    restart_check_free(engine->check);
    heartbeat_free(engine->heartbeat);
    presence_free(engine->presence);
    receiver_free(engine->receiver);
    line_free(engine->line);
    echoes_free(engine->echoes);
    transmitter_free(engine->transmitter);
    views_free(engine->views);
    keys_free(engine->keys);
    value_events_free(engine->value_events);
    shadow_free(engine->shadow);
}

static struct record_owners record_owners_of(const struct engine *engine)
{
    return (struct record_owners){.shadow = engine->shadow,
                                  .views = engine->views,
                                  .transmitter = engine->transmitter,
                                  .check = engine->check,
                                  .boot = engine->boot,
                                  .pages = engine->pages,
                                  .half_written = engine->half_written,
                                  .restore = engine->restore,
                                  .retained = engine->retained,
                                  .trends = engine->trends};
}

struct engine *engine_new(const struct panel_spec *spec, const struct engine_port *port,
                          const struct engine_sink *sink, struct panel_metrics *metrics,
                          const json_t *records, micros now)
{
    struct engine *engine = xalloc(sizeof *engine);
    engine->dialect = spec->dialect;
    engine->dialect.drawn = xalloc(spec->dialect.variable_count);
    engine->context = (struct engine_context){.spec = spec,
                                              .family = spec->dialect.family,
                                              .dialect = &engine->dialect,
                                              .timer = timer_new(now),
                                              .output = output_new(sink, metrics, spec->trace)};
    build_parts(engine, port);
    struct record_owners owners = record_owners_of(engine);
    records_load(&engine->context, records, &owners);
    return engine;
}

static micros now_of(const struct engine *engine)
{
    return timer_now(engine->context.timer);
}

/* Outcomes. */

static void report_failure(struct engine *engine, const struct failure *failure)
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
    views_path(engine->views, failure->span, path);
    output_fault(engine->context.output, path, &error);
}

static void apply_to_variables(struct engine *engine, const struct job *job)
{
    const struct panel_spec *spec = engine->context.spec;
    const struct effects *effects = &job->plan.effects;
    struct failure failure = {0};
    effects_apply(job, engine->shadow, engine->views, line_ack_mode(engine->line) == ACK_MODE_ON);
    if (spec->has_canary && span_holds(effects_overwritten(effects), spec->canary.address)) {
        restart_check_trust_canary(engine->check, false);
        heartbeat_hasten(engine->heartbeat, now_of(engine));
    }
    if (!job->failed && effects->count && !effects->fill.count &&
        presence_is_ready(engine->presence))
        reader_take_read_result(engine->reader, span_of(&effects->place, effects->count),
                                &job->replies, job->started_at, &failure);
    report_failure(engine, &failure);
}

static void apply_to_panel(struct engine *engine, const struct job *job)
{
    const struct effects *effects = &job->plan.effects;
    if (effects->shows_page) {
        pages_ask(engine->pages, effects->page);
        pages_end_asking(engine->pages, !job->failed);
    }
    for (size_t i = 0; i < effects->draw_op_count && !job->failed; i++)
        output_draw_op(engine->context.output, &effects->draw_ops[i]);
    if (effects->by_touch)
        heartbeat_hasten(engine->heartbeat, now_of(engine));
    if (effects->baud && !job->failed) {
        struct line_setting setting = {effects->baud, effects->framing};
        transmitter_change(engine->transmitter, setting);
        engine->has_set_line = true;
        records_note_line(&engine->context, setting);
        line_lose_step(engine->line);
    }
    if (effects->restarts && !job->failed) {
        micros sent_at = MAX(now_of(engine), transmitter_free_at(engine->transmitter));
        presence_note(engine->presence, PRESENCE_RESTART_ORDERED);
        heartbeat_pause(engine->heartbeat, sent_at + RESTART_GRACE);
    }
}

static void finish_jobs(struct engine *engine)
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

static void go_offline(struct engine *engine, enum presence_event event, const char *reason)
{
    struct error error;
    error_set(&error, ERROR_OFFLINE, "the panel is offline: %s", reason);
    presence_note(engine->presence, event);
    boot_note_silence(engine->boot);
    output_status(engine->context.output, false, reason);
    jobs_fail_all(engine->jobs, &error);
    finish_jobs(engine);
}

/* A job goes on after a mere doubt, unless it has staged data that a restart would have wiped. */
static void fail_interrupted_job(struct engine *engine, enum memory memory)
{
    const struct job *job = jobs_running(engine->jobs);
    struct error error;
    if (!job || memory < (job->plan.effects.clobbered.end ? MEMORY_DOUBTFUL : MEMORY_LOST))
        return;
    error_set(&error, ERROR_OFFLINE, "the panel %s in the middle of this; send it again",
              memory == MEMORY_LOST ? "restarted" : "may have restarted");
    jobs_fail_running(engine->jobs, &error);
    finish_jobs(engine);
}

static void follow_check(struct engine *engine, enum memory memory)
{
    struct failure failure = {0};
    if (memory == MEMORY_UNDECIDED)
        return;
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
        reader_release_finding(engine->reader, &failure);
    else
        reader_drop_finding(engine->reader);
    report_failure(engine, &failure);
    fail_interrupted_job(engine, memory);
    if (memory >= MEMORY_UNCHANGED) {
        trends_mark_all_pending(engine->trends);
        clock_sync_mark_pending(engine->clock_sync);
    }
    if (memory >= MEMORY_DOUBTFUL)
        output_draw_op(engine->context.output, NULL);
    if (memory == MEMORY_LOST)
        half_written_end(engine->half_written);
    boot_follow_check(engine->boot, memory, engine->heard_page);
    if (memory < MEMORY_DOUBTFUL && boot_explains_page(engine->boot, engine->heard_page))
        pages_see_late_start(engine->pages, engine->heard_page, boot_watched_since(engine->boot));
    restore_follow(engine->restore, memory, engine->heard_page);
}

static void follow_boot(struct engine *engine)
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

static void take_heartbeat(struct engine *engine, const struct answer *answer)
{
    const struct family *family = engine->context.family;
    const struct buffer *reply = answer->heartbeat;
    const char *objection = family->objection ? family->objection(reply->data, reply->size) : NULL;
    if (objection) {
        heartbeat_pause(engine->heartbeat, now_of(engine) + OBJECTION_PAUSE);
        go_offline(engine, PRESENCE_UNRESPONSIVE, objection);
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
    follow_check(engine, restart_check_start(engine->check, &circumstances));
}

static void take_report(struct engine *engine, const struct report *report)
{
    if (report->kind == REPORT_KEY) {
        keys_take(engine->keys, report);
        heartbeat_hasten(engine->heartbeat, now_of(engine) + PAGE_TURN_TIME);
        return;
    }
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

static void hand_to_sender(struct engine *engine, const struct answer *answer)
{
    struct failure failure = {0};
    if (answer->sender == SENDER_WRITER)
        writer_take(engine->writer, answer, &failure);
    else if (answer->sender == SENDER_READER && presence_trust(engine->presence) == TRUST_WHOLE)
        reader_take(engine->reader, answer, &failure);
    else if (answer->sender == SENDER_TOUCH)
        take_touches(engine, answer);
    else if (answer->sender == SENDER_BOOT)
        boot_take(engine->boot, answer);
    else if (answer->sender == SENDER_DETECTION)
        model_detection_take(engine->detection, answer);
    report_failure(engine, &failure);
    jobs_take(engine->jobs, answer);
    finish_jobs(engine);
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
    hand_to_sender(engine, answer);
    bool checks = answer->sender == SENDER_CHECK && restart_check_is_open(engine->check);
    /* A heartbeat brings a restart check with it, which would be too much after every batch. */
    if (answer->heartbeat && (!answer->is_incidental || heartbeat_is_due(engine->heartbeat, false)))
        take_heartbeat(engine, answer);
    if (checks)
        follow_check(engine, restart_check_take(engine->check, answer));
}

static void take_miss(struct engine *engine)
{
    char *reason = heartbeat_note_miss(engine->heartbeat, receiver_recent(engine->receiver),
                                       receiver_heard_echo(engine->receiver));
    if (reason)
        go_offline(engine, PRESENCE_UNRESPONSIVE, reason);
    free(reason);
}

static void take_line_events(struct engine *engine)
{
    struct line_event event;
    while (receiver_next_event(engine->receiver, &event)) {
        switch (event.kind) {
        case LINE_REPORT: take_report(engine, &event.report); break;
        case LINE_ANSWER: take_answer(engine, &event.answer); break;
        case LINE_MISS: take_miss(engine); break;
        case LINE_NOISE: polls_note_noise(engine->polls); break;
        }
        waiters_wake(engine->waiters);
    }
}

/* The line. */

static bool wants_heartbeat(struct engine *engine)
{
    bool is_needed = line_is_clear(engine->line) &&
                     (!presence_is_ready(engine->presence) || line_wants_heartbeat(engine->line) ||
                      reader_holds_finding(engine->reader) || jobs_need_heartbeat(engine->jobs) ||
                      writer_needs_heartbeat(engine->writer, jobs_count(engine->jobs) > 0));
    bool acks_show_life =
        line_ack_mode(engine->line) == ACK_MODE_ON && writer_is_contended(engine->writer);
    return is_needed || heartbeat_is_due(engine->heartbeat, acks_show_life);
}

static struct read_limits read_limits_of(const struct engine *engine)
{
    const struct job *job = jobs_running(engine->jobs);
    return (struct read_limits){.stamp = jobs_write_limit(engine->jobs),
                                .ignored = job ? effects_changed(job) : (struct span){0},
                                .is_awaited =
                                    waiters_count(engine->waiters) || jobs_count(engine->jobs),
                                .line_is_busy = shadow_count(engine->shadow, CELLS_READY) ||
                                                writer_is_contended(engine->writer)};
}

static void gather_demands(struct engine *engine, struct demands *demands)
{
    bool paused = heartbeat_is_paused(engine->heartbeat);
    micros write_limit = jobs_write_limit(engine->jobs);
    *demands = (struct demands){
        .line_is_clear = line_is_clear(engine->line),
        .panel_is_ready = presence_is_ready(engine->presence),
        .job_holds_line = jobs_hold_line(engine->jobs),
        .probe_is_needed = !paused && line_wants_probe(engine->line),
        .writer_can_join = writer_can_join_transaction(engine->writer, write_limit),
        .writer_owns_transaction = line_sender_on_time(engine->line) == SENDER_WRITER};
    bool may_start = demands->line_is_clear && demands->panel_is_ready;
    bool model_is_known = model_detection_is_done(engine->detection);
    demands->has_work[SENDER_BOOT] = may_start && boot_has_question(engine->boot);
    demands->has_work[SENDER_DETECTION] = !model_is_known;
    demands->has_work[SENDER_CHECK] = restart_check_is_open(engine->check);
    if (demands->line_is_clear || demands->writer_can_join) {
        demands->has_work[SENDER_PROBE] = !paused && wants_heartbeat(engine);
        demands->has_work[SENDER_TOUCH] = model_is_known &&
                                          !model_detection_found_no_system(engine->detection) &&
                                          touch_poll_is_due(engine->touch);
        demands->has_work[SENDER_WRITER] = writer_has_work(engine->writer, write_limit);
    }
    if ((may_start && model_is_known) || demands->job_holds_line)
        demands->has_work[SENDER_JOBS] = jobs_have_step(engine->jobs);
    if (may_start) {
        struct read_limits limits = read_limits_of(engine);
        enum urgency urgency = reader_urgency(engine->reader, &limits);
        demands->has_work[SENDER_READER] = urgency == URGENCY_DUE;
        demands->has_spare_read = urgency == URGENCY_SPARE;
    }
}

static void send_step(struct engine *engine)
{
    const struct effects *effects = &jobs_at(engine->jobs, 0)->plan.effects;
    if (effects->shows_page)
        pages_ask(engine->pages, effects->page);
    jobs_send(engine->jobs);
}

/* Returns whether anyone has used it. */
static bool use_line(struct engine *engine)
{
    struct demands demands;
    struct failure failure = {0};
    if (!engine->link_is_up)
        return false;
    bool is_ready =
        transmitter_is_ready(engine->transmitter) && receiver_lets_send(engine->receiver);
    bool may_read = !jobs_hold_line(engine->jobs) && !heartbeat_is_paused(engine->heartbeat);
    if (may_read && line_end_batch(engine->line, is_ready))
        return true;
    if (!is_ready)
        return false;
    gather_demands(engine, &demands);
    struct read_limits limits = read_limits_of(engine);
    switch (scheduler_choose(engine->scheduler, &demands)) {
    case SENDER_PROBE: line_probe(engine->line); break;
    case SENDER_CHECK: follow_check(engine, restart_check_send(engine->check)); break;
    case SENDER_BOOT: boot_send(engine->boot); break;
    case SENDER_DETECTION: model_detection_send(engine->detection); break;
    case SENDER_TOUCH: touch_poll_send(engine->touch); break;
    case SENDER_READER: reader_send(engine->reader, &limits, &failure); break;
    case SENDER_WRITER: writer_send(engine->writer, limits.stamp, &failure); break;
    case SENDER_JOBS: send_step(engine); break;
    default: return false;
    }
    report_failure(engine, &failure);
    return true;
}

static void submit_own(struct engine *engine, struct request *request)
{
    if (request)
        intake_submit(&engine->intake, request);
}

static void plan_own_work(struct engine *engine)
{
    value_events_tick(engine->value_events);
    submit_own(engine, staleness_next_request(engine->staleness));
    trends_sample(engine->trends);
    if (!presence_is_ready(engine->presence))
        return;
    polls_tick(engine->polls);
    follow_boot(engine);
    submit_own(engine, restore_next_request(engine->restore, boot_delays_settings(engine->boot)));
    if (restore_is_open(engine->restore))
        return;
    submit_own(engine, clock_sync_next_request(engine->clock_sync));
    submit_own(engine, trends_next_request(engine->trends));
}

static void take_late_records(struct engine *engine)
{
    json_t *records = output_late_records(engine->context.output);
    if (!records)
        return;
    struct record_owners owners = record_owners_of(engine);
    records_load_late(&engine->context, records, &owners, engine->has_set_line);
    presence_doubt_start(engine->presence);
    saving_flush(engine->saving);
    json_decref(records);
}

static void keep_books(struct engine *engine)
{
    struct output *output = engine->context.output;
    saving_tick(engine->saving);
    output_gauge(output, METRIC_PENDING_VALUES, shadow_pending_count(engine->shadow));
    output_gauge(output, METRIC_QUEUED_COMMANDS, jobs_count(engine->jobs));
    if (!shadow_count(engine->shadow, CELLS_TO_READ))
        output_has_read_all(output, true);
    transmitter_update_load(engine->transmitter);
}

micros engine_tick(struct engine *engine, micros now)
{
    timer_set(engine->context.timer, now);
    timer_take_wake(engine->context.timer);
    take_late_records(engine);
    do {
        take_line_events(engine);
        jobs_expire(engine->jobs);
        finish_jobs(engine);
        plan_own_work(engine);
    } while (use_line(engine));
    waiters_review(engine->waiters, presence_status(engine->presence) == STATUS_OFFLINE);
    keep_books(engine);
    return timer_take_wake(engine->context.timer);
}

/* The owner's calls. */

void engine_free(struct engine *engine)
{
    struct error error;
    error_set(&error, ERROR_OFFLINE, "the gateway is stopping or reloading this panel; try again");
    jobs_fail_all(engine->jobs, &error);
    finish_jobs(engine);
    waiters_review(engine->waiters, true);
    take_late_records(engine);
    saving_flush(engine->saving);
    saving_report_lost_writes(engine->saving);
    free_parts(engine);
    output_free(engine->context.output);
    timer_free(engine->context.timer);
    free(engine->dialect.drawn);
    free(engine);
}

void engine_link_up(struct engine *engine, micros now)
{
    timer_set(engine->context.timer, now);
    engine->link_is_up = true;
    line_open(engine->line);
}

void engine_link_down(struct engine *engine, const char *reason, micros now)
{
    timer_set(engine->context.timer, now);
    engine->link_is_up = false;
    receiver_clear(engine->receiver);
    presence_note(engine->presence, PRESENCE_SILENCE);
    restart_check_interrupt(engine->check);
    if (reason) {
        heartbeat_reset(engine->heartbeat);
        go_offline(engine, PRESENCE_LINK_LOST, reason);
    }
    line_close(engine->line);
}

void engine_submit(struct engine *engine, struct request *request, micros now)
{
    timer_set(engine->context.timer, now);
    intake_submit(&engine->intake, request);
}

void engine_note_local_time(struct engine *engine, int64_t local_ms, micros now)
{
    timer_set(engine->context.timer, now);
    clock_sync_note_time(engine->clock_sync, local_ms);
}

void engine_receive(struct engine *engine, const uint8_t *bytes, const bool *damaged, size_t size,
                    micros now)
{
    timer_set(engine->context.timer, now);
    receiver_add(engine->receiver, bytes, damaged, size);
    take_line_events(engine);
}

bool engine_online(const struct engine *engine)
{
    return presence_status(engine->presence) == STATUS_ONLINE;
}

bool engine_backlogged(const struct engine *engine)
{
    bool line_is_busy =
        !line_is_clear(engine->line) || transmitter_free_at(engine->transmitter) > now_of(engine);
    return engine_online(engine) && line_is_busy && shadow_count(engine->shadow, CELLS_READY);
}

micros engine_wants_writes_at(const struct engine *engine)
{
    /* A frame is built a little before the wire is free. And among many values that wait, a small
     * part of their time on the wire makes no difference. */
    enum { LEAD = 3000, PER_WAITING_CELL = 20 };
    if (!engine_online(engine))
        return 0;
    micros waiting = (micros)shadow_count(engine->shadow, CELLS_READY);
    return MAX(transmitter_free_at(engine->transmitter) - LEAD,
               now_of(engine) + PER_WAITING_CELL * waiting);
}
