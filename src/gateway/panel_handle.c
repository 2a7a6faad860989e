#include "gateway/panel_handle.h"

#include "base/json.h"
#include "expression/evaluator.h"
#include "gateway/panel_sink.h"
#include "gateway/parse/parse.h"
#include "gateway/state/seq.h"

#include <stdio.h>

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
    panel_sink_reserve_seq(handle);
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

void panel_handle_start(struct panel_handle *handle, struct panel_spec *spec)
{
    const struct engine_sink sink = panel_sink_of(handle);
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
        panel_sink_set_status(handle, false, "connecting");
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
    panel_sink_set_status(handle, false, "the gateway is stopping or reloading this panel");
}

/* Only an engine can merge records, and it does so at the latest when it is freed. So this makes an
 * engine without a link, and frees it at once. */
void panel_handle_merge_late_records(struct panel_handle *handle)
{
    if (handle->records != RECORDS_AWAITED)
        return;
    const struct engine_sink sink = panel_sink_of(handle);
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
    panel_sink_broadcast(handle, NOTIFICATION_WITHDRAWN, topics, NULL);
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

/* The rules adapter may not have come to a rule yet. */
static json_t *status_of_rule(const struct panel_handle *handle, const struct rule *rule)
{
    const json_t *status = json_object_get(handle->rules, rule->name);
    if (status)
        return json_deep_copy(status);
    return json_pack("{ss ss ss sn sn sn sb}", "name", rule->name, "when", rule->when->text,
                     "state", "unknown", "since", "error", "error_time", "failing", false);
}

json_t *panel_handle_rules(struct panel_handle *handle)
{
    json_t *list = json_array();
    pthread_mutex_lock(&handle->lock);
    for (size_t i = 0; i < handle->spec->rule_count; i++)
        json_array_append_new(list, status_of_rule(handle, &handle->spec->rules[i]));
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
