#include "gateway/panel_sink.h"

#include "base/json.h"
#include "base/log.h"
#include "gateway/operands.h"
#include "gateway/parse/parse.h"
#include "gateway/state/seq.h"

#include <stdio.h>

/* Numbers are reserved in the store this far ahead, so that an event never waits for the disk. */
enum { SEQ_RESERVE = 1 << 20 };

static void signal_news(struct panel_handle *handle)
{
    FOR_EACH_SLOT (slot, handle)
        inbox_signal_news(&slot->inbox);
}

/* Posts a notification to each adapter that wants its kind, and takes the reference to `body`. Each
 * gets its own copy, because jansson's reference counts are not safe to share between threads. */
void panel_sink_broadcast(struct panel_handle *handle, enum notification_kind kind, json_t *body,
                          const struct error *error)
{
    struct inbox *last = NULL;
    FOR_EACH_SLOT (slot, handle) {
        if (!(slot->adapter->notifications & NOTIFICATION_BIT(kind)))
            continue;
        if (last)
            inbox_post(last, notification_new(kind, handle->id, json_deep_copy(body), error));
        last = &slot->inbox;
    }
    if (last)
        inbox_post(last, notification_new(kind, handle->id, body, error));
    else
        json_decref(body);
}

void panel_sink_reserve_seq(struct panel_handle *handle)
{
    handle->seq_reserved = handle->seq + SEQ_RESERVE;
    seq_reserve(handle->outputs.record_store, handle->id, handle->seq_reserved);
    wakeup_signal(handle->outputs.store_wakeup);
}

bool panel_sink_set_status(struct panel_handle *handle, bool online, const char *reason)
{
    pthread_mutex_lock(&handle->lock);
    bool is_first = handle->status_version == 0;
    bool changed = is_first || online != handle->online || strcmp(reason, handle->reason) != 0;
    if (changed) {
        free(handle->reason);
        handle->reason = xstrdup(reason);
        handle->online = online;
        handle->status_version++;
    }
    pthread_mutex_unlock(&handle->lock);
    if (changed)
        signal_news(handle);
    if (changed && strcmp(reason, "connecting") != 0)
        journal_log_add(handle->journal.log, handle->id, "status",
                        json_pack("{ss so*}", "status", online ? "online" : "offline", "reason",
                                  online ? NULL : json_text(reason)),
                        false);
    return changed;
}

/* The functions named on_*() are the engine's sink (see panel_sink_of), and run in the serial
 * thread. */
static void on_status(void *context, bool online, const char *reason)
{
    struct panel_handle *handle = context;
    if (!panel_sink_set_status(handle, online, reason))
        return;
    if (online)
        log_info(handle->id, "online");
    else
        log_warning(handle->id, "offline: %s", reason);
}

static void on_restart(void *context)
{
    struct panel_handle *handle = context;
    log_warning(handle->id, "has restarted and lost its memory, as after a power cut");
    journal_log_add(handle->journal.log, handle->id, "restart", json_object(), false);
}

static void on_info(void *context, const json_t *info)
{
    struct panel_handle *handle = context;
    json_t *copy = json_deep_copy(info);
    pthread_mutex_lock(&handle->lock);
    json_object_update_new(handle->info, copy);
    handle->status_version++;
    pthread_mutex_unlock(&handle->lock);
    signal_news(handle);
}

static void on_watched(void *context, const json_t *changes, bool has_replay)
{
    struct panel_handle *handle = context;
    json_t *copy = json_deep_copy(changes);
    pthread_mutex_lock(&handle->lock);
    json_object_update_new(handle->watched, copy);
    json_int_t version = ++handle->watched_version;
    pthread_mutex_unlock(&handle->lock);
    panel_sink_broadcast(handle, NOTIFICATION_WATCHED,
                         json_pack("{so sI sb}", "values", json_deep_copy(changes), "version",
                                   version, "replay", has_replay),
                         NULL);
}

static void on_state(void *context, const char *path, json_t *value)
{
    struct panel_handle *handle = context;
    FOR_EACH_SLOT (slot, handle)
        if (slot->adapter->on_state)
            slot->adapter->on_state(slot, handle, path, value);
    pthread_mutex_lock(&handle->lock);
    state_cache_set(&handle->state_cache, path, value);
    pthread_mutex_unlock(&handle->lock);
    FOR_EACH_SLOT (slot, handle)
        inbox_signal_state(&slot->inbox);
}

static void on_draw_op(void *context, const struct draw_op *draw_op)
{
    struct panel_handle *handle = context;
    pthread_mutex_lock(&handle->lock);
    if (draw_op)
        draw_cache_add(&handle->draw_cache, draw_op);
    else
        draw_cache_clear(&handle->draw_cache);
    pthread_mutex_unlock(&handle->lock);
}

static void add_page_name(const struct panel_handle *handle, json_t *event)
{
    char key[24];
    snprintf(key, sizeof key, "%" JSON_INTEGER_FORMAT, json_get_integer(event, "page"));
    const json_t *names = json_object_get(handle->spec->json, "pages");
    json_object_set_new(event, "name", json_deep_copy(json_object_get(names, key)));
}

static void on_input(void *context, enum input input, const char *path, const json_t *value)
{
    struct panel_handle *handle = context;
    FOR_EACH_SLOT (slot, handle)
        if (slot->adapter->on_input)
            slot->adapter->on_input(slot, handle, input, path, value);
}

static void raise_event(struct panel_handle *handle, const char *kind, json_t *fields,
                        bool is_polled)
{
    char time[TIMESTAMP_SIZE];
    clock_timestamp(time);
    if (!is_polled)
        atomic_store(&handle->last_input_at, clock_now());
    json_t *event = json_pack("{ss ss ss sI}", "panel", handle->id, "kind", kind, "time", time,
                              "seq", (json_int_t)++handle->seq);
    json_object_update_new(event, json_deep_copy(fields));
    if (strcmp(kind, "page") == 0)
        add_page_name(handle, event);
    FOR_EACH_SLOT (slot, handle)
        if (slot->adapter->on_event)
            slot->adapter->on_event(slot, handle, event);
    panel_journal_event(&handle->journal, handle->spec, event, is_polled);
    panel_sink_broadcast(handle, NOTIFICATION_EVENT, event, NULL);
    if (handle->seq_reserved - handle->seq < SEQ_RESERVE / 2)
        panel_sink_reserve_seq(handle);
}

static void on_event(void *context, const char *kind, json_t *fields)
{
    raise_event(context, kind, fields, false);
}

static void on_polled_event(void *context, const char *kind, json_t *fields)
{
    raise_event(context, kind, fields, true);
}

static void note_command(struct panel_handle *handle, const struct request *request,
                         const struct error *error)
{
    FOR_EACH_SLOT (slot, handle)
        if (request->reply_to == &slot->inbox)
            panel_journal_command(&handle->journal, handle->spec, request, slot->adapter->name,
                                  error);
    if (!error && strcmp(request->command->name, "beep") == 0)
        panel_sink_broadcast(handle, NOTIFICATION_BEEP, json_object(), NULL);
}

static void note_refused_source(struct panel_handle *handle, const struct request *request,
                                const struct error *error)
{
    const struct variable *variable = request->item_count ? request->items->place.variable : NULL;
    if (!request->is_from_source || !variable || !variable->source_topic)
        return;
    pthread_mutex_lock(&handle->lock);
    source_status_fail(&handle->sources[variable - handle->spec->dialect.variables],
                       error->message);
    pthread_mutex_unlock(&handle->lock);
}

static void on_finish(void *context, struct request *request, json_t *result,
                      const struct error *error)
{
    struct panel_handle *handle = context;
    if (error) {
        metric_add(&handle->metrics, METRIC_ERRORS, 1);
        note_refused_source(handle, request, error);
    }
    if (request->kind == REQUEST_FLUSH) {
        atomic_store(&handle->is_flushing, false);
        signal_news(handle);
        request_free(request);
        return;
    }
    if (request->kind == REQUEST_WRITE && !request->confirm && !error) {
        json_decref(result);
        request_free(request);
        return;
    }
    if (request->command)
        note_command(handle, request, error);
    if (error && request->command)
        log_warning(handle->id, "%s failed: %s", request->command->name, error->message);
    struct notification *notification =
        notification_new(NOTIFICATION_ANSWER, handle->id, result, error);
    notification->request = request;
    inbox_post(request->reply_to, notification);
}

static void report_fault(struct panel_handle *handle, const char *path, const struct error *error)
{
    log_warning(handle->id, "gave up on %s: %s", path, error->message);
    panel_sink_broadcast(handle, NOTIFICATION_FAULT, json_string(path), error);
}

void panel_handle_report(struct panel_handle *handle, const char *path, const struct error *error)
{
    metric_add(&handle->metrics, METRIC_ERRORS, 1);
    report_fault(handle, path, error);
}

static void on_fault(void *context, const char *path, const struct error *error)
{
    panel_handle_report(context, path, error);
}

static json_t *evaluate(void *context, const struct expression *expression, const json_t *value,
                        struct error *error)
{
    struct panel_handle *handle = context;
    const struct operands operands = {.value = value, .read = operands_read, .context = handle};
    if (!handle->evaluator)
        handle->evaluator = evaluator_new();
    return operands_run_target(handle->evaluator, expression, &operands, error);
}

static void on_unsent(void *context, const struct target_message *message, const char *reason)
{
    struct panel_handle *handle = context;
    panel_journal_target(&handle->journal, handle->spec, message, reason);
}

void panel_handle_drop_message(struct panel_handle *handle, const struct target_message *message,
                               const char *reason)
{
    struct error error;
    error_set(&error, ERROR_TIMEOUT, "the message to %.200s is dropped: %s", message->topic,
              reason);
    metric_add(&handle->metrics, METRIC_DROPPED_TARGETS, 1);
    report_fault(handle, message->path, &error);
    panel_journal_target(&handle->journal, handle->spec, message, reason);
}

static bool can_reach_targets(void *context)
{
    struct panel_handle *handle = context;
    return slots_find_sender(handle->outputs.slots, handle->outputs.slot_count, false) != NULL;
}

bool panel_handle_send(struct panel_handle *handle, struct target_message *message)
{
    struct slot *sender =
        slots_find_sender(handle->outputs.slots, handle->outputs.slot_count, message->call != NULL);
    struct queued_message *queued = queued_message_new(handle->id, message);
    if (sender && slot_post_message(sender, queued))
        return true;
    /* The engine keeps trying with the end of a hold, so that is not dropped. */
    if (queued->message.kind != TARGET_HOLD_END)
        panel_handle_drop_message(handle, &queued->message,
                                  sender ? "too many are waiting; give the variable a throttle_ms"
                                  : queued->message.call
                                      ? "a reload has removed its URL"
                                      : "there is no broker; configure \"mqtt\"");
    queued_message_free(queued);
    return false;
}

static bool on_target_message(void *context, struct target_message *message)
{
    return panel_handle_send(context, message);
}

static void on_progress(void *context, const struct request *request, size_t done, size_t total)
{
    struct panel_handle *handle = context;
    json_t *body =
        json_pack("{so? ss sI sI}", "request_id", json_deep_copy(request->request_id), "command",
                  request->command->name, "done", (json_int_t)done, "total", (json_int_t)total);
    panel_sink_broadcast(handle, NOTIFICATION_PROGRESS, body, NULL);
}

static void on_trace(void *context, bool to_log, bool sent, const char *meaning, const char *hex)
{
    struct panel_handle *handle = context;
    char time[TIMESTAMP_SIZE];
    if (to_log)
        log_trace(handle->id, "%c %s: %s", sent ? '>' : '<', meaning, hex);
    if (!atomic_load(&handle->metrics.trace_watched))
        return;
    clock_timestamp(time);
    json_t *body = json_pack("{ss ss so ss}", "time", time, "direction", sent ? "out" : "in",
                             "meaning", json_text(meaning), "hex", hex);
    panel_sink_broadcast(handle, NOTIFICATION_TRACE, body, NULL);
}

static void on_save(void *context, json_t *records, json_t *deferred)
{
    struct panel_handle *handle = context;
    bool is_news = record_store_save(handle->outputs.record_store, handle->id, records, deferred);
    if (handle->records == RECORDS_BEING_MERGED) {
        handle->records = RECORDS_LOADED;
        record_store_end_merge(handle->outputs.record_store, handle->id);
        is_news = true;
    }
    if (is_news)
        wakeup_signal(handle->outputs.store_wakeup);
}

static void on_sync(void *context)
{
    struct panel_handle *handle = context;
    handle->sync_ticket = record_store_request_sync(handle->outputs.record_store);
    wakeup_signal(handle->outputs.store_wakeup);
}

static enum durability durability(void *context)
{
    struct panel_handle *handle = context;
    return record_store_durability(handle->outputs.record_store, handle->sync_ticket);
}

static bool awaits_records(void *context)
{
    struct panel_handle *handle = context;
    return handle->records == RECORDS_AWAITED;
}

static json_t *late_records(void *context)
{
    struct panel_handle *handle = context;
    json_t *records = record_store_begin_merge(handle->outputs.record_store, handle->id);
    if (records) {
        handle->records = RECORDS_BEING_MERGED;
        handle->seq = seq_first(handle->outputs.record_store, handle->id);
        panel_sink_reserve_seq(handle);
    }
    return records;
}

/* The store writes all records at most once a second anyway, so deferring a record saves writes
 * only if the interval is longer than that. */
static bool may_defer(void *context)
{
    struct panel_handle *handle = context;
    return atomic_load(&handle->outputs.record_store->save_interval) > SECONDS(1);
}

struct engine_sink panel_sink_of(struct panel_handle *handle)
{
    return (struct engine_sink){handle,          on_status,  on_info,           on_state,
                                on_event,        on_finish,  on_fault,          on_progress,
                                on_trace,        on_save,    on_target_message, on_draw_op,
                                on_input,        may_defer,  awaits_records,    late_records,
                                on_sync,         durability, handle->run_id,    can_reach_targets,
                                on_polled_event, on_restart, on_unsent,         evaluate,
                                on_watched};
}
