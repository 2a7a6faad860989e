/* The engine context: what all parts of the engine share.
 *
 * The engine has about thirty parts, and nearly all of them need the time and have something to
 * tell the outside. They must not read a clock or do I/O, or the engine could not be tested on a
 * fake clock. Passing each event up through the callers would only copy it. So each part is given a
 * context (context.h), which holds the configuration and two objects:
 *
 *     engine_tick(now) --> timer <--> any part --> output --> sink, metrics
 *
 * timer.c holds the time that the engine was given. No timer is ever started or cancelled. At each
 * tick a part asks whether its time has come, and the timer remembers the earliest time that has
 * not. This file passes states, events and answers straight to the sink. It holds back only
 * records, which output_save() hands over together. attempts.c is a backoff for the parts that
 * retry a command.
 *
 * For example, a client waits for a write to be confirmed, with a deadline at second 10. In the
 * tick at second 3, sync/waiters.c calls timer_due() with that deadline and gets false.
 * engine_tick() therefore returns second 10, unless another part needs an earlier time. If the ack
 * comes first, the waiter ends with output_finish(). Nobody asks for the deadline any more, and so
 * it is gone. */
#include "engine/context/output.h"

#include "base/codec.h"
#include "base/json.h"

struct output {
    struct engine_sink sink;
    struct panel_metrics *metrics;
    bool traces_to_log;
    bool is_remote;
    json_t *records, *deferred; /* no key is in both */
};

struct output *output_new(const struct engine_sink *sink, struct panel_metrics *metrics,
                          bool tracing)
{
    struct output *output = xalloc(sizeof *output);
    *output = (struct output){.sink = *sink,
                              .metrics = metrics,
                              .traces_to_log = tracing,
                              .records = json_object(),
                              .deferred = json_object()};
    return output;
}

void output_free(struct output *output)
{
    json_decref(output->records);
    json_decref(output->deferred);
    free(output);
}

void output_count(struct output *output, enum panel_metric metric, uint64_t amount)
{
    metric_add(output->metrics, metric, amount);
}

void output_gauge(struct output *output, enum panel_metric metric, uint64_t value)
{
    metric_set(output->metrics, metric, value);
}

void output_has_read_all(struct output *output, bool has_read_all)
{
    atomic_store_explicit(&output->metrics->has_read_all, has_read_all, memory_order_release);
}

void output_lag(struct output *output, micros lag)
{
    metric_lag(output->metrics, lag);
}

void output_status(struct output *output, bool online, const char *reason)
{
    output->sink.status(output->sink.context, online, reason);
}

void output_info(struct output *output, const json_t *info)
{
    output->sink.info(output->sink.context, info);
}

void output_state(struct output *output, const char *path, json_t *value)
{
    output->sink.state(output->sink.context, path, value);
}

void output_set_remote(struct output *output, bool is_remote)
{
    output->is_remote = is_remote;
}

bool output_is_remote(const struct output *output)
{
    return output->is_remote;
}

void output_event(struct output *output, const char *kind, json_t *fields)
{
    output_event_from(output, kind, fields, output->is_remote);
}

void output_event_from(struct output *output, const char *kind, json_t *fields, bool is_remote)
{
    if (is_remote)
        json_object_set_new(fields, "origin", json_string("remote"));
    output_count(output, METRIC_EVENTS, 1);
    output->sink.event(output->sink.context, kind, fields);
    json_decref(fields);
}

void output_polled_event(struct output *output, json_t *fields)
{
    const struct engine_sink *sink = &output->sink;
    output_count(output, METRIC_EVENTS, 1);
    (sink->polled_event ? sink->polled_event : sink->event)(sink->context, "value", fields);
    json_decref(fields);
}

void output_restart(struct output *output)
{
    if (output->sink.restart)
        output->sink.restart(output->sink.context);
}

void output_unsent(struct output *output, const struct target_message *message, const char *reason)
{
    output_count(output, METRIC_DROPPED_TARGETS, 1);
    if (output->sink.unsent)
        output->sink.unsent(output->sink.context, message, reason);
}

void output_input(struct output *output, enum input input, const char *kind, const char *name,
                  const json_t *value)
{
    if (!output->sink.input)
        return;
    char *path = name ? xformat("%s/%s", kind, name) : xstrdup(kind);
    output->sink.input(output->sink.context, input, path, value);
    free(path);
}

bool output_target_message(struct output *output, struct target_message *message, micros now)
{
    if (now - message->time.earliest < TARGET_MESSAGE_LIFETIME)
        return output->sink.target_message(output->sink.context, message);
    struct error error;
    const char *reason = "its input may be over 10 s old, since the panel had not been heard or "
                         "read before; check the line and its load";
    error_set(&error, ERROR_TIMEOUT, "the message to %.200s is dropped: %s", message->topic,
              reason);
    output_unsent(output, message, reason);
    output_fault(output, message->path, &error);
    target_message_destroy(message);
    return false;
}

json_t *output_target_value(struct output *output, const struct target *target, const char *prefix,
                            const char *name, const json_t *input, bool is_secret)
{
    struct error error = {0};
    json_t *value = target->expr
                        ? output->sink.evaluate(output->sink.context, target->expr, input, &error)
                        : json_deep_copy(input);
    if (value && (json_is_null(value) || target_takes(target, value, &error)))
        return value;
    if (!value) {
        if (is_secret) /* Lua's message may quote the input */
            error_set(&error, error.code, "it has failed on this secret");
        error_wrap(&error, "target.expr");
        output_count(output, METRIC_EXPRESSION_ERRORS, 1);
    }
    char *path = xformat("%s/%s", prefix, name);
    error_wrap(&error, "nothing is sent to %.200s", target->topic);
    output_unsent(output, &(struct target_message){.path = path}, error.message);
    output_fault(output, path, &error);
    json_decref(value);
    free(path);
    return NULL;
}

void output_watched(struct output *output, const json_t *changes, bool has_replay)
{
    if (output->sink.watched)
        output->sink.watched(output->sink.context, changes, has_replay);
}

bool output_can_reach_targets(const struct output *output)
{
    return !output->sink.can_reach_targets || output->sink.can_reach_targets(output->sink.context);
}

void output_finish(struct output *output, struct request *request, json_t *result,
                   const struct error *error)
{
    if (!request->reply_to) { /* an internal request, so nobody waits for it */
        json_decref(result);
        request_free(request);
        return;
    }
    if (request->kind == REQUEST_COMMAND)
        output_count(output, METRIC_COMMANDS, 1);
    output->sink.finish(output->sink.context, request, result, error);
}

void output_draw_op(struct output *output, const struct draw_op *draw_op)
{
    if (output->sink.draw_op)
        output->sink.draw_op(output->sink.context, draw_op);
}

void output_fault(struct output *output, const char *path, const struct error *error)
{
    output->sink.fault(output->sink.context, path, error);
}

void output_progress(struct output *output, const struct request *request, size_t done,
                     size_t total)
{
    output->sink.progress(output->sink.context, request, done, total);
}

void output_set_tracing(struct output *output, bool to_log)
{
    output->traces_to_log = to_log;
}

bool output_traces(const struct output *output)
{
    return output->traces_to_log ||
           atomic_load_explicit(&output->metrics->trace_watched, memory_order_relaxed);
}

void output_trace(struct output *output, bool sent, const char *meaning, const uint8_t *bytes,
                  size_t size)
{
    if (!output_traces(output))
        return;
    struct buffer hex = {0};
    if (bytes)
        hex_encode(&hex, bytes, size);
    output->sink.trace(output->sink.context, output->traces_to_log, sent, meaning,
                       bytes ? buffer_text(&hex) : "(hidden)");
    buffer_free(&hex);
}

int64_t output_run_id(const struct output *output)
{
    return output->sink.run_id;
}

bool output_awaits_records(const struct output *output)
{
    return output->sink.awaits_records && output->sink.awaits_records(output->sink.context);
}

json_t *output_late_records(struct output *output)
{
    return output_awaits_records(output) ? output->sink.late_records(output->sink.context) : NULL;
}

bool output_may_defer(const struct output *output)
{
    return output->sink.may_defer && output->sink.may_defer(output->sink.context);
}

void output_record(struct output *output, const char *key, json_t *value)
{
    output_record_as(output, SAVE_PROMPTLY, key, value);
}

void output_record_as(struct output *output, enum save_priority priority, const char *key,
                      json_t *value)
{
    char *text = value ? json_print(value) : NULL;
    output_record_text(output, priority, key, text);
    free(text);
    json_decref(value);
}

void output_record_text(struct output *output, enum save_priority priority, const char *key,
                        const char *text)
{
    /* If a prompt record for this key has not been handed over yet, its replacement is prompt
     * too. */
    bool waits = priority == SAVE_DEFERRED && output_may_defer(output) &&
                 !json_object_get(output->records, key);
    json_object_del(output->deferred, key);
    json_object_set_new(waits ? output->deferred : output->records, key,
                        text ? json_string_nocheck(text) : json_null());
}

bool output_has_records(const struct output *output)
{
    return json_object_size(output->records) || json_object_size(output->deferred);
}

void output_save(struct output *output)
{
    if (output_has_records(output))
        output->sink.save(output->sink.context, output->records, output->deferred);
    json_object_clear(output->records);
    json_object_clear(output->deferred);
}

void output_sync(struct output *output)
{
    output_save(output);
    if (output->sink.sync)
        output->sink.sync(output->sink.context);
}

enum durability output_durability(const struct output *output)
{
    const struct engine_sink *sink = &output->sink;
    return sink->durability ? sink->durability(sink->context) : DURABILITY_REACHED;
}
