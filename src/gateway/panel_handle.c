#include "gateway/panel_handle.h"

#include "base/json.h"
#include "base/log.h"
#include "gateway/operands.h"
#include "gateway/parse/parse.h"
#include "gateway/state/seq.h"

#include <stdio.h>

/* Numbers are reserved in the store this far ahead, so that an event never waits for the disk. */
enum { SEQ_RESERVE = 1 << 20 };

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is being declared */
#define FOR_EACH_SLOT(slot, handle)                                                                \
    for (struct slot *slot = (handle)->outputs.slots;                                              \
         slot < (handle)->outputs.slots + (handle)->outputs.slot_count; slot++)
/* NOLINTEND(bugprone-macro-parentheses) */

static void signal_news(struct panel_handle *handle)
{
    FOR_EACH_SLOT (slot, handle)
        inbox_signal_news(&slot->inbox);
}

/* Posts a notification to each adapter that wants its kind, and takes the reference to `body`. Each
 * gets its own copy, because jansson's reference counts are not safe to share between threads. */
static void broadcast(struct panel_handle *handle, enum notification_kind kind, json_t *body,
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

static void reserve_seq(struct panel_handle *handle)
{
    handle->seq_reserved = handle->seq + SEQ_RESERVE;
    seq_reserve(handle->outputs.record_store, handle->id, handle->seq_reserved);
    wakeup_signal(handle->outputs.store_wakeup);
}

static bool set_status(struct panel_handle *handle, bool online, const char *reason)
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

/* The functions named on_*() are the engine's sink (see sink_of), and run in the serial thread. */
static void on_status(void *context, bool online, const char *reason)
{
    struct panel_handle *handle = context;
    if (!set_status(handle, online, reason))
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
    broadcast(handle, NOTIFICATION_WATCHED,
              json_pack("{so sI sb}", "values", json_deep_copy(changes), "version", version,
                        "replay", has_replay),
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
    broadcast(handle, NOTIFICATION_EVENT, event, NULL);
    if (handle->seq_reserved - handle->seq < SEQ_RESERVE / 2)
        reserve_seq(handle);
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
        broadcast(handle, NOTIFICATION_BEEP, json_object(), NULL);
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
    broadcast(handle, NOTIFICATION_FAULT, json_string(path), error);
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

void panel_handle_note_delivery(struct panel_handle *handle, const struct target_message *message,
                                enum delivery delivery)
{
    struct error ignored;
    if (delivery == DELIVERY_DONE)
        panel_journal_target(&handle->journal, handle->spec, message, NULL);
    struct request *request = message->id ? request_new_delivery(message, delivery) : NULL;
    /* If this is lost, the engine counts the message as undelivered after a while. */
    if (request && !panel_handle_submit(handle, request, &ignored))
        request_free(request);
}

void panel_handle_flush(struct panel_handle *handle)
{
    struct error ignored;
    struct request *request = request_new(REQUEST_FLUSH);
    request->reply_to = handle;
    atomic_store(&handle->is_flushing, true);
    if (panel_handle_submit(handle, request, &ignored))
        return;
    atomic_store(&handle->is_flushing, false);
    request_free(request);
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
    broadcast(handle, NOTIFICATION_PROGRESS, body, NULL);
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
    broadcast(handle, NOTIFICATION_TRACE, body, NULL);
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
        reserve_seq(handle);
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

struct panel_handle *panel_handle_new(const char *id, const char *gateway_name,
                                      const struct panel_handle_outputs *outputs)
{
    struct panel_handle *handle = xalloc(sizeof *handle);
    handle->outputs = *outputs;
    handle->journal.log = outputs->journal;
    handle->run_id = clock_now();
    handle->gateway_name = gateway_name;
    handle->last_input_at = handle->run_id;
    handle->watched = json_object();
    handle->rules = json_object();
    snprintf(handle->id, sizeof handle->id, "%s", id);
    pthread_mutex_init(&handle->lock, NULL);
    handle->reason = xstrdup("connecting");
    FOR_EACH_SLOT (slot, handle)
        if (slot->adapter->memory_per_panel)
            handle->memories[slot->index] = xalloc(slot->adapter->memory_per_panel);
    handle->records =
        record_store_is_incomplete(outputs->record_store) ? RECORDS_AWAITED : RECORDS_LOADED;
    handle->seq = seq_first(outputs->record_store, id);
    reserve_seq(handle);
    return handle;
}

/* Takes over the spec, which may be NULL. */
static void replace_spec(struct panel_handle *handle, struct panel_spec *spec)
{
    for (size_t i = 0; handle->sources && i < spec_variable_count(handle->spec); i++)
        source_status_destroy(&handle->sources[i]);
    free(handle->sources);
    handle->sources = NULL;
    spec_free(handle->spec);
    handle->spec = spec;
    for (size_t i = 0; spec && !handle->sources && i < spec_variable_count(spec); i++)
        if (spec->dialect.variables[i].source_topic)
            handle->sources = xalloc(spec_variable_count(spec) * sizeof *handle->sources);
}

void panel_handle_free(struct panel_handle *handle)
{
    FOR_EACH_SLOT (slot, handle)
        free(handle->memories[slot->index]);
    thinning_destroy(&handle->journal.thinning);
    draw_cache_clear(&handle->draw_cache);
    state_cache_clear(&handle->state_cache);
    replace_spec(handle, NULL);
    json_decref(handle->info);
    json_decref(handle->watched);
    json_decref(handle->rules);
    free(handle->reason);
    pthread_mutex_destroy(&handle->lock);
    free(handle);
}

static struct engine_sink sink_of(struct panel_handle *handle)
{
    return (struct engine_sink){handle,          on_status,  on_info,           on_state,
                                on_event,        on_finish,  on_fault,          on_progress,
                                on_trace,        on_save,    on_target_message, on_draw_op,
                                on_input,        may_defer,  awaits_records,    late_records,
                                on_sync,         durability, handle->run_id,    can_reach_targets,
                                on_polled_event, on_restart, on_unsent,         evaluate,
                                on_watched};
}

void panel_handle_start(struct panel_handle *handle, struct panel_spec *spec)
{
    const struct engine_sink sink = sink_of(handle);
    json_t *records = record_store_copy(handle->outputs.record_store, handle->id);
    replace_spec(handle, spec);
    json_decref(handle->info);
    state_cache_clear(&handle->state_cache);
    json_object_clear(handle->watched);
    json_object_clear(handle->rules);
    handle->starts++;
    handle->info = json_pack("{ss sn ss}", "protocol", spec->dialect.family->name, "firmware",
                             "gateway", handle->gateway_name);
    if (handle->status_version)
        set_status(handle, false, "connecting");
    handle->panel = panel_start(spec, &sink, &handle->metrics, records);
    json_decref(records);
}

void panel_handle_stop(struct panel_handle *handle)
{
    panel_stop(handle->panel);
    handle->panel = NULL;
    evaluator_free(handle->evaluator);
    handle->evaluator = NULL;
    FOR_EACH_SLOT (slot, handle)
        if (slot->adapter->on_panel_stop)
            slot->adapter->on_panel_stop(slot, handle);
    set_status(handle, false, "the gateway is stopping or reloading this panel");
}

/* Only an engine can merge records, and it does so at the latest when it is freed. So this makes an
 * engine without a link, and frees it at once. */
void panel_handle_merge_late_records(struct panel_handle *handle)
{
    if (handle->records != RECORDS_AWAITED)
        return;
    const struct engine_sink sink = sink_of(handle);
    json_t *records = record_store_copy(handle->outputs.record_store, handle->id);
    engine_free(engine_new(handle->spec, &(struct engine_port){0}, &sink, &handle->metrics, records,
                           clock_now()));
    json_decref(records);
}

static bool lacks_variable(const struct panel_spec *spec, const char *path)
{
    return text_starts_with(path, "var/") &&
           !json_object_get(spec->variable_index, path + strlen("var/"));
}

void panel_handle_withdraw(struct panel_handle *handle, const struct panel_spec *next)
{
    json_t *values = panel_handle_values(handle);
    json_t *topics = next ? json_array() : json_pack("[ss]", "info", "status");
    const char *path;
    json_t *value;
    json_object_foreach (values, path, value)
        if (!next || lacks_variable(next, path))
            json_array_append_new(topics, json_sprintf("state/%s", path));
    json_decref(values);
    broadcast(handle, NOTIFICATION_WITHDRAWN, topics, NULL);
}

void *panel_handle_memory(const struct panel_handle *handle, const struct slot *slot)
{
    return handle->memories[slot->index];
}

bool panel_handle_submit(struct panel_handle *handle, struct request *request, struct error *error)
{
    if (panel_submit(handle->panel, request, error))
        return true;
    metric_add(&handle->metrics, METRIC_DROPPED_REQUESTS, 1);
    return false;
}

json_t *panel_handle_act(struct panel_handle *handle, const char *action, const char *payload,
                         size_t size, json_t **request_id, struct error *error)
{
    struct sim_host *sim = panel_sim(handle->panel);
    if (!sim) {
        error_set(error, ERROR_NOT_FOUND, "%s is not simulated; set its \"device\" to \"sim\"",
                  handle->id);
        return NULL;
    }
    const struct command *row = sim_action_find(action, error);
    if (!row)
        return NULL;
    json_t *given = parse_params(row, payload, size, request_id, error);
    if (!given)
        return NULL;
    struct args *args = args_parse(row->params, given, NULL, error);
    json_t *result = args ? sim_host_act(sim, row, args, error) : NULL;
    args_free(args);
    json_decref(given);
    return result;
}

json_t *panel_handle_changes_after(struct panel_handle *handle, uint64_t *cursor, size_t limit)
{
    pthread_mutex_lock(&handle->lock);
    json_t *changes = state_cache_changes(&handle->state_cache, cursor, limit);
    pthread_mutex_unlock(&handle->lock);
    return changes;
}

json_t *panel_handle_changes(struct panel_handle *handle, const struct slot *slot, size_t limit)
{
    return panel_handle_changes_after(handle, &handle->readers[slot->index].cursor, limit);
}

bool panel_handle_status_changed(struct panel_handle *handle, const struct slot *slot)
{
    pthread_mutex_lock(&handle->lock);
    bool changed = handle->readers[slot->index].status_version != handle->status_version;
    handle->readers[slot->index].status_version = handle->status_version;
    pthread_mutex_unlock(&handle->lock);
    return changed;
}

bool panel_handle_online(struct panel_handle *handle)
{
    pthread_mutex_lock(&handle->lock);
    bool online = handle->online;
    pthread_mutex_unlock(&handle->lock);
    return online;
}

size_t panel_handle_value_count(struct panel_handle *handle)
{
    pthread_mutex_lock(&handle->lock);
    size_t count = handle->state_cache.count;
    pthread_mutex_unlock(&handle->lock);
    return count;
}

json_t *panel_handle_values(struct panel_handle *handle)
{
    uint64_t from_start = 0;
    json_t *values = panel_handle_changes_after(handle, &from_start, SIZE_MAX);
    return values ? values : json_object();
}

json_t *panel_handle_watched(struct panel_handle *handle)
{
    pthread_mutex_lock(&handle->lock);
    json_t *watched = json_pack("{so sI}", "values", json_deep_copy(handle->watched), "version",
                                handle->watched_version);
    pthread_mutex_unlock(&handle->lock);
    return watched;
}

void panel_handle_set_rule(struct panel_handle *handle, const char *name, json_t *status)
{
    pthread_mutex_lock(&handle->lock);
    json_object_set_new(handle->rules, name, status);
    pthread_mutex_unlock(&handle->lock);
}

json_t *panel_handle_rules(struct panel_handle *handle)
{
    json_t *list = json_array();
    const char *name;
    json_t *status;
    pthread_mutex_lock(&handle->lock);
    json_object_foreach (handle->rules, name, status)
        json_array_append_new(list, json_deep_copy(status));
    pthread_mutex_unlock(&handle->lock);
    return list;
}

json_t *panel_handle_sources(struct panel_handle *handle)
{
    json_t *list = json_array();
    for (size_t i = 0; i < spec_variable_count(handle->spec); i++) {
        const struct variable *variable = &handle->spec->dialect.variables[i];
        if (!variable->source_topic)
            continue;
        pthread_mutex_lock(&handle->lock);
        json_array_append_new(list, source_status_to_json(&handle->sources[i], variable));
        pthread_mutex_unlock(&handle->lock);
    }
    return list;
}

json_t *panel_handle_drawn(struct panel_handle *handle)
{
    pthread_mutex_lock(&handle->lock);
    json_t *drawn = draw_cache_to_json(&handle->draw_cache);
    pthread_mutex_unlock(&handle->lock);
    return drawn;
}

json_t *panel_handle_to_json(struct panel_handle *handle)
{
    json_t *counters = json_object();
    for (enum panel_metric metric = 0; metric < METRIC_COUNT; metric++)
        json_object_set_new(counters, metric_names[metric].name,
                            json_integer((json_int_t)metric_get(&handle->metrics, metric)));
    pthread_mutex_lock(&handle->lock);
    json_t *json = json_pack(
        "{ss ss ss so so? so so sb so}", "id", handle->id, "protocol",
        handle->spec->dialect.family->name, "status", handle->online ? "online" : "offline",
        "reason", json_text(handle->online ? NULL : handle->reason), "page",
        json_deep_copy(state_cache_get(&handle->state_cache, "page")), "info",
        json_deep_copy(handle->info), "device", json_text(handle->spec->link.device), "simulated",
        handle->spec->simulated, "counters", counters);
    pthread_mutex_unlock(&handle->lock);
    return json;
}
