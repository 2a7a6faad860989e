#include "engine/engine.h"

#include "engine/arbiter.h"
#include "engine/outcomes.h"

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
    parts_build(engine, port);
    struct record_owners owners = parts_record_owners(engine);
    records_load(&engine->context, records, &owners);
    return engine;
}

static micros now_of(const struct engine *engine)
{
    return timer_now(engine->context.timer);
}

static void submit_internal(struct engine *engine, struct request *request)
{
    if (request)
        intake_submit(&engine->intake, request);
}

static void plan_internal_work(struct engine *engine)
{
    value_events_tick(engine->value_events);
    submit_internal(engine, staleness_next_request(engine->staleness));
    trends_sample(engine->trends);
    if (!presence_is_ready(engine->presence))
        return;
    polls_tick(engine->polls);
    outcomes_follow_boot(engine);
    submit_internal(engine,
                    restore_next_request(engine->restore, boot_delays_settings(engine->boot)));
    if (restore_is_open(engine->restore))
        return;
    submit_internal(engine, clock_sync_next_request(engine->clock_sync));
    submit_internal(engine, trends_next_request(engine->trends));
}

static void take_late_records(struct engine *engine)
{
    json_t *records = output_late_records(engine->context.output);
    if (!records)
        return;
    struct record_owners owners = parts_record_owners(engine);
    records_load_late(&engine->context, records, &owners, engine->has_set_line);
    presence_doubt_start(engine->presence);
    saving_flush(engine->saving);
    json_decref(records);
}

static void save_and_update_gauges(struct engine *engine)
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
        outcomes_take_line_events(engine);
        jobs_expire(engine->jobs);
        outcomes_finish_jobs(engine);
        plan_internal_work(engine);
    } while (arbiter_use_line(engine));
    waiters_review(engine->waiters, presence_status(engine->presence) == STATUS_OFFLINE);
    save_and_update_gauges(engine);
    return timer_take_wake(engine->context.timer);
}

/* The owner's calls. */

void engine_free(struct engine *engine)
{
    struct error error;
    error_set(&error, ERROR_OFFLINE, "the gateway is stopping or reloading this panel; try again");
    jobs_fail_all(engine->jobs, &error);
    outcomes_finish_jobs(engine);
    waiters_review(engine->waiters, true);
    take_late_records(engine);
    saving_flush(engine->saving);
    saving_report_lost_writes(engine->saving);
    parts_free(engine);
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
        outcomes_go_offline(engine, PRESENCE_LINK_LOST, reason);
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
    outcomes_take_line_events(engine);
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
