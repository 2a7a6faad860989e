#include "engine/operands/virtuals.h"

#include "base/json.h"
#include "engine/context/restless.h"
#include "protocol/core/stored_value.h"

#define PREFIX "virtual/"

struct virtual_value {
    json_t *value;
    bool is_written;
    micros stale_at;
};

struct virtuals {
    struct engine_context context;
    struct watch *watch;
    const struct variable *variables; /* the first virtual one */
    struct virtual_value *all;
    size_t count;
    struct restless *restless;
    micros first_stale_at; /* none goes stale before this */
};

static void expect_source(struct virtuals *virtuals, size_t index)
{
    unsigned stale_s = virtuals->variables[index].stale_s;
    micros stale_at = stale_s ? timer_now(virtuals->context.timer) + SECONDS(stale_s) : NEVER;
    virtuals->all[index].stale_at = stale_at;
    virtuals->first_stale_at = MIN(virtuals->first_stale_at, stale_at);
}

struct virtuals *virtuals_new(const struct engine_context *context, struct watch *watch)
{
    struct virtuals *virtuals = xalloc(sizeof *virtuals);
    size_t count = context->spec->virtual_count;
    *virtuals = (struct virtuals){*context, watch, .all = xalloc(count * sizeof *virtuals->all),
                                  .count = count, .first_stale_at = NEVER};
    if (!count)
        return virtuals;
    virtuals->variables = context->dialect->variables + context->dialect->variable_count;
    virtuals->restless = restless_new();
    for (size_t i = 0; i < count; i++)
        expect_source(virtuals, i);
    return virtuals;
}

void virtuals_free(struct virtuals *virtuals)
{
    for (size_t i = 0; i < virtuals->count; i++)
        json_decref(virtuals->all[i].value);
    if (virtuals->restless)
        restless_free(virtuals->restless);
    free(virtuals->all);
    free(virtuals);
}

static size_t index_of(const struct virtuals *virtuals, const struct variable *variable)
{
    return (size_t)(variable - virtuals->variables);
}

/* Takes over the value. Returns whether it is a change. */
static bool show(struct virtuals *virtuals, const struct variable *variable, json_t *value)
{
    struct virtual_value *own = &virtuals->all[index_of(virtuals, variable)];
    bool is_change = value && !json_equal(value, own->value);
    if (is_change) {
        char path[PATH_SIZE];
        place_path(virtuals->context.family, &variable->place, path);
        json_replace(&own->value, value);
        output_state(virtuals->context.output, path, value);
        watch_note_virtual(virtuals->watch, variable, value);
    }
    json_decref(value);
    return is_change;
}

static json_t *as_stored(const struct virtuals *virtuals, const struct variable *variable,
                         const json_t *value)
{
    struct error ignored;
    return value ? stored_value(virtuals->context.dialect, variable, value, &ignored) : NULL;
}

/* A computed variable needs no record, since it is computed again. */
static bool is_kept(const struct variable *variable)
{
    return variable->restore && !variable->expr;
}

/* `value` is NULL to remove the record. */
static void save(struct virtuals *virtuals, const struct variable *variable, json_t *value,
                 enum save_priority priority)
{
    char *key = xformat(PREFIX "%s", variable->name);
    output_record_as(virtuals->context.output, priority, key, json_incref(value));
    free(key);
}

static void load(struct virtuals *virtuals, const char *key, const json_t *value)
{
    struct error ignored;
    const struct variable *variable =
        spec_variable(virtuals->context.spec, key + strlen(PREFIX), &ignored);
    if (!variable || !variable->is_virtual || !is_kept(variable)) {
        output_record(virtuals->context.output, key, NULL);
        return;
    }
    struct virtual_value *own = &virtuals->all[index_of(virtuals, variable)];
    if (!own->is_written)
        own->is_written = show(virtuals, variable, as_stored(virtuals, variable, value));
    save(virtuals, variable, own->is_written ? own->value : NULL, SAVE_PROMPTLY);
}

void virtuals_load(struct virtuals *virtuals, const json_t *records)
{
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)records, key, value)
        if (text_starts_with(key, PREFIX))
            load(virtuals, key, value);
    for (size_t i = 0; i < virtuals->count; i++) {
        const struct variable *variable = &virtuals->variables[i];
        if (!virtuals->all[i].value && !output_awaits_records(virtuals->context.output))
            show(virtuals, variable, as_stored(virtuals, variable, variable->fallback));
    }
}

json_t *virtuals_get(const struct virtuals *virtuals, const struct variable *variable)
{
    return virtuals->all[index_of(virtuals, variable)].value;
}

bool virtuals_have_written(const struct virtuals *virtuals, const struct variable *variable)
{
    return virtuals->all[index_of(virtuals, variable)].is_written;
}

void virtuals_set(struct virtuals *virtuals, const struct variable *variable, const json_t *value)
{
    size_t index = index_of(virtuals, variable);
    struct virtual_value *own = &virtuals->all[index];
    bool is_change = show(virtuals, variable, as_stored(virtuals, variable, value));
    if ((is_change || !own->is_written) && is_kept(variable)) {
        bool is_restless =
            restless_count(virtuals->restless, index, timer_now(virtuals->context.timer));
        save(virtuals, variable, own->value, is_restless ? SAVE_DEFERRED : SAVE_PROMPTLY);
    }
    own->is_written = true;
}

void virtuals_note_source(struct virtuals *virtuals, const struct variable *variable)
{
    expect_source(virtuals, index_of(virtuals, variable));
}

void virtuals_forget(struct virtuals *virtuals, const struct variable *variable)
{
    for (size_t i = 0; i < virtuals->count; i++) {
        if (variable && variable != &virtuals->variables[i])
            continue;
        virtuals->all[i].is_written = false;
        save(virtuals, &virtuals->variables[i], NULL, SAVE_PROMPTLY);
    }
}

void virtuals_tick(struct virtuals *virtuals)
{
    struct timer *timer = virtuals->context.timer;
    if (!timer_due(timer, virtuals->first_stale_at))
        return;
    virtuals->first_stale_at = NEVER;
    for (size_t i = 0; i < virtuals->count; i++) {
        struct virtual_value *own = &virtuals->all[i];
        if (timer_due(timer, own->stale_at)) {
            own->stale_at = NEVER;
            output_count(virtuals->context.output, METRIC_SOURCE_STALE, 1);
            virtuals_set(virtuals, &virtuals->variables[i], virtuals->variables[i].fallback);
        }
        virtuals->first_stale_at = MIN(virtuals->first_stale_at, own->stale_at);
    }
}
