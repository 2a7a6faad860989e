#include "engine/periodic/staleness.h"

#include "base/log.h"

struct staleness {
    struct engine_context context;
    micros *stale_at; /* for each variable; NEVER while there is nothing to wait for */
    micros first_at;  /* no `stale_at` is earlier than this */
    /* By name, the last value from the source of each variable that has a target or a graph. */
    json_t *last_values;
};

static void wait_for_source(struct staleness *staleness, size_t index, bool waits)
{
    unsigned seconds = staleness->context.dialect->variables[index].stale_s;
    micros now = timer_now(staleness->context.timer);
    staleness->stale_at[index] = seconds && waits ? now + SECONDS(seconds) : NEVER;
    staleness->first_at = MIN(staleness->first_at, staleness->stale_at[index]);
}

struct staleness *staleness_new(const struct engine_context *context)
{
    size_t count = context->dialect->variable_count;
    struct staleness *staleness = xalloc(sizeof *staleness);
    *staleness = (struct staleness){*context, xalloc(count * sizeof(micros)), NEVER, json_object()};
    for (size_t i = 0; i < count; i++)
        wait_for_source(staleness, i, true);
    return staleness;
}

void staleness_free(struct staleness *staleness)
{
    json_decref(staleness->last_values);
    free(staleness->stale_at);
    free(staleness);
}

void staleness_note_value(struct staleness *staleness, const struct variable *variable,
                          const json_t *value)
{
    size_t index = (size_t)(variable - staleness->context.dialect->variables);
    wait_for_source(staleness, index, !json_equal(value, variable->fallback));
    if (variable->target.topic || variable->graph)
        json_object_set_new(staleness->last_values, variable->name, json_deep_copy(value));
}

json_t *staleness_last_value(const struct staleness *staleness, const struct variable *variable)
{
    return json_object_get(staleness->last_values, variable->name);
}

static void add_fallback(const struct engine_context *context, const struct variable *variable,
                         struct request *request)
{
    log_warning(context->spec->id, "nothing usable on %s for %u s, so \"%s\" takes its fallback",
                variable->source_topic, variable->stale_s, variable->name);
    output_count(context->output, METRIC_SOURCE_STALE, 1);
    request_add_item(request, &variable->place, variable->fallback);
}

struct request *staleness_next_request(struct staleness *staleness)
{
    const struct engine_context *context = &staleness->context;
    struct request *request = NULL;
    if (!timer_due(context->timer, staleness->first_at))
        return NULL;
    staleness->first_at = NEVER;
    for (size_t i = 0; i < context->dialect->variable_count; i++) {
        if (timer_due(context->timer, staleness->stale_at[i])) {
            request = request ? request : request_new(REQUEST_WRITE);
            request->is_from_source = true;
            add_fallback(context, &context->dialect->variables[i], request);
            staleness->stale_at[i] = NEVER;
        }
        staleness->first_at = MIN(staleness->first_at, staleness->stale_at[i]);
    }
    return request;
}
