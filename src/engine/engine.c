/* The engine of one panel.
 *
 * A serial line is slow: 11,520 bytes a second at 115200 baud. A gateway that queued a frame for
 * each message would fall further and further behind. So a write only changes the shadow, which is
 * the engine's copy of the panel's memory. Each frame is built at the moment when the line is free,
 * from whatever waits then. A newer value simply replaces one that has not been sent yet.
 *
 *     engine_submit() --> intake --> shadow --> writer --> line --> port.send()
 *                                      ^                    ^
 *     sink <---------- events <--- outcomes <---------- receiver <-- engine_receive()
 *
 * One write: a client sets the word at 0x1000 of a DGUS panel to 215.
 *
 *   1. engine_submit() calls intake.c, which checks and encodes the value, and stores it in a
 *      cell of shadow/shadow.c. If the client wants a confirmation, sync/waiters.c keeps the
 *      request. Nothing is sent yet.
 *   2. engine_tick() calls arbiter.c, which asks who has work. scheduler.c chooses the writer.
 *   3. sync/writer.c gets the cell from sync/write_order.c, and adds any neighbours that wait.
 *      line/line.c opens a transaction, and line/transmitter.c passes 5A A5 05 82 10 00 00 D7 to
 *      port.send(). The cell is in flight.
 *   4. The ack, 5A A5 03 82 4F 4B, comes in through engine_receive(). line/framer.c cuts it out of
 *      the bytes, line/receiver.c passes it to line/line.c, and that ends the transaction.
 *   5. outcomes.c hands the answer to sync/writer.c, which marks the cell as confirmed.
 *      shadow/views.c publishes the new state, and at the next tick sync/waiters.c answers the
 *      client. Both go through context/output.c to the sink.
 *
 * One touch: the operator presses a button that sets the word at 0x2000 to 1.
 *
 *   1. The panel sends 5A A5 06 83 20 00 01 00 01, which passes line/framer.c. No open request
 *      fits that frame, so line/receiver.c takes it for a report.
 *   2. outcomes.c hands it to sync/reports.c, which stores the value in the shadow as an input.
 *   3. shadow/views.c decodes the variable, and events/value_events.c raises the event. If the
 *      variable has a target, bindings/ first decides whether this is an input, and makes the
 *      target message. These and the new state go through context/output.c to the sink, which
 *      passes them on to the adapters.
 *
 * parts.c builds and frees the parts. Those that the examples do not pass are in commands/ (the
 * queue of commands), recovery/ (whether the panel is there or has restarted, and restoring it),
 * periodic/ (graphs, the clock and clearing buttons), operands/ (what expressions read) and
 * persist/ (what outlives an engine). */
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
    watch_note_span(engine->watch, EVERYWHERE);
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

static void follow_bindings(struct engine *engine, bool panel_is_ready)
{
    bindings_tick(engine->bindings, panel_is_ready);
    for (struct request *request; (request = bindings_next_request(engine->bindings));)
        intake_submit(&engine->intake, request);
}

/* Lets the parts that act without a client submit their next requests. Bindings and samples go on
 * while the panel is away. The clock and the graphs wait until a restore has ended. */
static void plan_internal_work(struct engine *engine)
{
    value_events_tick(engine->value_events);
    virtuals_tick(engine->virtuals);
    follow_bindings(engine, presence_is_ready(engine->presence));
    trends_sample(engine->trends);
    if (!presence_is_ready(engine->presence))
        return;
    polls_tick(engine->polls);
    outcomes_follow_boot(engine);
    submit_internal(engine, auto_clear_next_request(engine->auto_clear));
    submit_internal(engine,
                    restore_next_request(engine->restore, boot_delays_settings(engine->boot)));
    if (restore_is_open(engine->restore))
        return;
    submit_internal(engine, clock_sync_next_request(engine->clock_sync));
    submit_internal(engine, trends_next_request(engine->trends));
}

/* The store may be unreadable when the engine starts. This takes its records once they come. */
static void take_late_records(struct engine *engine)
{
    json_t *records = output_late_records(engine->context.output);
    if (!records)
        return;
    struct record_owners owners = parts_record_owners(engine);
    records_load_late(&engine->context, records, &owners, engine->has_set_line);
    watch_note_span(engine->watch, EVERYWHERE);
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
    /* Discard the wake time that was noted since the last tick. Each part that still waits for
     * something asks for its time again below. */
    timer_take_wake(engine->context.timer);
    take_late_records(engine);
    do {
        outcomes_take_line_events(engine);
        jobs_expire(engine->jobs);
        outcomes_finish_jobs(engine);
        plan_internal_work(engine);
    } while (arbiter_use_line(engine));
    waiters_review(engine->waiters, presence_status(engine->presence) == STATUS_OFFLINE);
    /* The page that a restarted panel shows until it is sent back is nothing to act on. */
    if (pages_pending(engine->pages) < 0)
        watch_note_page(engine->watch, engine->dialect.page);
    watch_flush(engine->watch);
    save_and_update_gauges(engine);
    return timer_take_wake(engine->context.timer);
}

/* The other calls of the owner. */

void engine_free(struct engine *engine)
{
    struct error error;
    error_set(&error, ERROR_OFFLINE, "the gateway is stopping or reloading this panel; try again");
    jobs_fail_all(engine->jobs, &error);
    outcomes_finish_jobs(engine);
    waiters_review(engine->waiters, true);
    take_late_records(engine);
    bindings_send_held_back(engine->bindings);
    follow_bindings(engine, false);
    bindings_save(engine->bindings);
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
    bindings_note_link(engine->bindings);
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
    /* A frame is built shortly before the wire is free, so writes are not needed until then. If
     * many cells are waiting, a new write may also be delayed by a small part of the time that
     * those will take on the wire. Both constants are in microseconds. */
    enum { LEAD = 3000, PER_WAITING_CELL = 20 };
    if (!engine_online(engine))
        return 0;
    micros waiting = (micros)shadow_count(engine->shadow, CELLS_READY);
    return MAX(transmitter_free_at(engine->transmitter) - LEAD,
               now_of(engine) + PER_WAITING_CELL * waiting);
}
