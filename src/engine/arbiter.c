#include "engine/arbiter.h"

#include "engine/commands/effects.h"
#include "engine/outcomes.h"

static bool wants_heartbeat(struct engine *engine)
{
    bool is_needed = line_is_clear(engine->line) &&
                     (!presence_is_ready(engine->presence) || line_wants_heartbeat(engine->line) ||
                      reader_holds_result(engine->reader) || jobs_need_heartbeat(engine->jobs) ||
                      bindings_need_check(engine->bindings) ||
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

/* This runs before every frame, so most senders are asked only if they could be chosen now. */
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
        demands->has_work[SENDER_WRITER] = writer_has_work(engine->writer, write_limit) &&
                                           !bindings_block_writes(engine->bindings);
    }
    if ((may_start && model_is_known) || demands->job_holds_line)
        demands->has_work[SENDER_JOBS] = jobs_have_step(engine->jobs);
    if (jobs_urgent(engine->jobs) && demands->panel_is_ready && model_is_known) {
        demands->has_urgent_step = jobs_have_step(engine->jobs);
        demands->urgent_job_is_ending = jobs_need_heartbeat(engine->jobs);
    }
    if (may_start) {
        struct read_limits limits = read_limits_of(engine);
        enum urgency urgency = reader_urgency(engine->reader, &limits);
        demands->has_work[SENDER_READER] = urgency == URGENCY_DUE;
        demands->has_spare_read = urgency == URGENCY_SPARE;
    }
}

/* While an urgent job waits to show a page, only that page's values are written. */
static void prepare_urgent_page(struct engine *engine)
{
    const struct job *job = jobs_urgent(engine->jobs);
    bool shows_page = job && job->plan.effects.shows_page;
    pages_favour(engine->pages, shows_page ? job->plan.effects.page : -1);
    writer_set_hurry(engine->writer, shows_page);
}

static void send_step(struct engine *engine)
{
    const struct effects *effects = &jobs_at(engine->jobs, 0)->plan.effects;
    if (effects->shows_page)
        pages_ask(engine->pages, effects->page);
    jobs_send(engine->jobs);
}

bool arbiter_use_line(struct engine *engine)
{
    struct demands demands;
    struct failure failure = {0};
    if (!engine->link_is_up)
        return false;
    bool is_ready =
        transmitter_is_ready(engine->transmitter) && receiver_lets_send(engine->receiver);
    /* The read that ends a batch is not up to the scheduler, since it has to follow that batch
     * directly. */
    bool may_read = !jobs_hold_line(engine->jobs) && !heartbeat_is_paused(engine->heartbeat);
    if (may_read && line_end_batch(engine->line, is_ready))
        return true;
    if (!is_ready)
        return false;
    prepare_urgent_page(engine);
    gather_demands(engine, &demands);
    struct read_limits limits = read_limits_of(engine);
    switch (scheduler_choose(engine->scheduler, &demands)) {
    case SENDER_PROBE: line_probe(engine->line); break;
    case SENDER_CHECK: outcomes_follow_check(engine, restart_check_send(engine->check)); break;
    case SENDER_BOOT: boot_send(engine->boot); break;
    case SENDER_DETECTION: model_detection_send(engine->detection); break;
    case SENDER_TOUCH: touch_poll_send(engine->touch); break;
    case SENDER_READER: reader_send(engine->reader, &limits, &failure); break;
    case SENDER_WRITER: writer_send(engine->writer, limits.stamp, &failure); break;
    case SENDER_JOBS: send_step(engine); break;
    default: return false;
    }
    outcomes_report_failure(engine, &failure);
    return true;
}
