#include "engine/parts.h"

/* Each part is built after the parts that it is given, and parts_free() frees it before them. */
void parts_build(struct engine *engine, const struct engine_port *port)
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
    engine->bindings = bindings_new(context, shadow, views, engine->value_events, engine->reader,
                                    line, engine->boot);
    engine->watch = watch_new(context, views);
    engine->virtuals = virtuals_new(context, engine->watch);
    engine->trends = trends_new(context, views, engine->jobs, engine->bindings);
    engine->clock_sync = clock_sync_new(context, engine->jobs);
    engine->auto_clear = auto_clear_new(context, views, engine->jobs);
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
                                     .saving = engine->saving,
                                     .restore = engine->restore,
                                     .bindings = engine->bindings,
                                     .watch = engine->watch,
                                     .virtuals = engine->virtuals};
}

void parts_free(struct engine *engine)
{
    scheduler_free(engine->scheduler);
    auto_clear_free(engine->auto_clear);
    clock_sync_free(engine->clock_sync);
    trends_free(engine->trends);
    virtuals_free(engine->virtuals);
    watch_free(engine->watch);
    bindings_free(engine->bindings);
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

struct record_owners parts_record_owners(const struct engine *engine)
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
                                  .trends = engine->trends,
                                  .bindings = engine->bindings,
                                  .keys = engine->keys,
                                  .virtuals = engine->virtuals};
}
