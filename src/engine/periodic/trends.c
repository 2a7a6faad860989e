/* This folder has the work that the engine starts by itself, when time passes.
 *
 * Each part has a function *_next_request(), which the engine asks for work. It returns an ordinary
 * request, which is checked and queued like a client's. So no part here touches the line, and all
 * get the usual sequence, retries and errors.
 *
 *     trends       samples the variables that have a graph, and feeds the panel's curves
 *     samples      the ring of one graph's samples, and its records
 *     clock_sync   sets the panel's clock
 *
 * A panel loses its curves when it restarts, and cannot be sent points while it is offline. So the
 * gateway keeps the samples, and counts how many of them the panel has been sent. For a curve of
 * 100 points:
 *
 *                             samples   sent   command
 *     a sample is taken         41       40    graph_append, with 1 point
 *     offline for 9 samples     50       41    graph_append, with 9 points, when it returns
 *     offline for 30 more       80       50    graph_write, since over a quarter is missing
 *     the panel restarts        80       80    graph_write, with all the samples
 */
#include "engine/periodic/trends.h"

#include "base/json.h"
#include "base/log.h"
#include "engine/context/attempts.h"
#include "engine/periodic/samples.h"
#include "protocol/core/graph.h"

#include <math.h>

/* Once more than this part of a curve is missing, writing all of it is quicker. */
enum { APPENDED_PART = 4 };

struct trend {
    struct samples samples;
    struct graph_shape shape;
    struct variable raw; /* the variable without its scale and labels, as the curve shows it */
    micros sample_at;
    uint64_t sent; /* how many of the samples the panel has been given */
    bool needs_rewrite;
    struct attempts attempts;
};

struct trends {
    struct engine_context context;
    struct views *views;
    const struct jobs *jobs;
    const struct bindings *bindings;
    struct trend *all;
    size_t count;
    size_t turn; /* the index of the trend that made the last command */
};

static void add_trend(struct trends *trends, const struct variable *variable)
{
    trends->all = xgrow(trends->all, trends->count, sizeof *trends->all);
    struct trend *trend = &trends->all[trends->count++];
    *trend =
        (struct trend){.shape = graph_shape(trends->context.family, variable), .raw = *variable};
    trend->raw.scale = 1;
    trend->raw.offset = 0;
    trend->raw.labels = NULL;
    samples_init(&trend->samples, variable, trend->shape.points);
}

struct trends *trends_new(const struct engine_context *context, struct views *views,
                          const struct jobs *jobs, const struct bindings *bindings)
{
    struct trends *trends = xalloc(sizeof *trends);
    *trends =
        (struct trends){.context = *context, .views = views, .jobs = jobs, .bindings = bindings};
    for (size_t i = 0; i < context->dialect->variable_count; i++)
        if (context->dialect->variables[i].graph)
            add_trend(trends, &context->dialect->variables[i]);
    return trends;
}

void trends_free(struct trends *trends)
{
    for (size_t i = 0; i < trends->count; i++)
        samples_destroy(&trends->all[i].samples);
    free(trends->all);
    free(trends);
}

/* For records that come late: puts the stored samples before those taken meanwhile. That changes
 * their numbers, so all are saved again. */
static void load_older(struct samples *samples, json_t *records, struct output *output)
{
    struct samples older;
    json_t *all = json_array();
    samples_init(&older, samples->variable, samples->capacity);
    samples_load(&older, records);
    samples_copy(&older, 0, all);
    samples_copy(samples, 0, all);
    samples_destroy(&older);
    samples_clear(samples, output);
    for (size_t i = 0; i < json_array_size(all); i++)
        samples_add(samples, (int32_t)json_integer_value(json_array_get(all, i)), output);
    json_decref(all);
}

void trends_load(struct trends *trends, json_t *records, bool are_late)
{
    for (size_t i = 0; i < trends->count; i++) {
        struct trend *trend = &trends->all[i];
        if (are_late)
            load_older(&trend->samples, records, trends->context.output);
        else
            samples_load(&trend->samples, records);
        trend->sent = trend->samples.count;
        /* The panel may lack the last samples of the engine before, or have some that were lost. */
        trend->needs_rewrite = trend->sent > 0;
    }
}

static void sample(struct trends *trends, struct trend *trend)
{
    struct place place = trend->raw.place;
    /* Until its source has sent a value, a variable holds the panel's 0, which is no
     * measurement. */
    if (trend->raw.source_topic && !trend->samples.count &&
        !bindings_have_heard(trends->bindings, place.variable) &&
        !views_is_kept(trends->views, &place))
        return;
    place.variable = &trend->raw;
    json_t *value = views_newest(trends->views, &place);
    if (json_is_number(value)) {
        double point = round(json_number_value(value));
        point = fmax((double)trend->shape.min, fmin(point, (double)trend->shape.max));
        samples_add(&trend->samples, (int32_t)point, trends->context.output);
    }
    json_decref(value);
}

void trends_sample(struct trends *trends)
{
    struct timer *timer = trends->context.timer;
    for (size_t i = 0; i < trends->count; i++) {
        struct trend *trend = &trends->all[i];
        if (!timer_due(timer, trend->sample_at))
            continue;
        micros period = MILLISECONDS(json_get_integer(trend->raw.graph, "every_ms"));
        bool is_on_time = timer_now(timer) - trend->sample_at < period;
        sample(trends, trend);
        trend->sample_at = (is_on_time ? trend->sample_at : timer_now(timer)) + period;
        timer_due(timer, trend->sample_at);
    }
}

void trends_mark_all_pending(struct trends *trends)
{
    for (size_t i = 0; i < trends->count; i++)
        trends->all[i].needs_rewrite |= trends->all[i].sent > 0;
}

static json_t *params_of(const struct trend *trend, bool rewrites)
{
    const struct samples *samples = &trend->samples;
    json_t *points = json_array();
    if (rewrites && trend->shape.is_always_full)
        for (uint64_t held = samples->count; held < samples->capacity; held++)
            json_array_append_new(points, json_integer(0));
    samples_copy(samples, rewrites ? 0 : trend->sent, points);
    return rewrites ? graph_write_params(samples->variable, points)
                    : graph_append_params(samples->variable, points);
}

static struct request *request_for(const struct trends *trends, struct trend *trend)
{
    uint64_t missing = trend->samples.count - trend->sent;
    bool rewrites = trend->needs_rewrite || missing > trend->samples.capacity / APPENDED_PART;
    json_t *params = params_of(trend, rewrites);
    struct request *request = request_new_command(
        trends->context.family, rewrites ? "graph_write" : "graph_append", params);
    json_decref(params);
    if (request)
        request->purpose = INTERNAL_TREND;
    trend->sent = trend->samples.count;
    trend->needs_rewrite = false;
    return request;
}

struct request *trends_next_request(struct trends *trends)
{
    if (!trends->count || jobs_have_internal(trends->jobs, INTERNAL_TREND))
        return NULL;
    for (size_t i = 0; i < trends->count; i++) {
        trends->turn = (trends->turn + 1) % trends->count;
        struct trend *trend = &trends->all[trends->turn];
        bool is_behind = trend->needs_rewrite || trend->sent < trend->samples.count;
        if (is_behind && timer_due(trends->context.timer, trend->attempts.not_before))
            return request_for(trends, trend);
    }
    return NULL;
}

void trends_note_job(struct trends *trends, const struct job *job)
{
    struct trend *trend = &trends->all[trends->turn];
    if (!job->failed) {
        trend->attempts = (struct attempts){0};
        return;
    }
    trend->needs_rewrite = true; /* it is not known which points have arrived */
    if (job->error.code == ERROR_OFFLINE)
        return;
    if (!trend->attempts.failures)
        log_warning(trends->context.spec->id, "the graph of \"%s\" will be written again: %s",
                    trend->raw.name, job->error.message);
    attempts_note_failure(&trend->attempts, timer_now(trends->context.timer));
}
