#include "gateway/station.h"

#include "base/json.h"
#include "base/log.h"
#include "gateway/parse/parse.h"
#include "gateway/state/seq.h"

#include <stdio.h>

/* Numbers are reserved in the store this far ahead, so that an event never waits for the disk. */
enum { SEQ_RESERVE = 1 << 20 };

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is being declared */
#define FOR_EACH_SLOT(slot, station)                                                               \
    for (struct slot *slot = (station)->outputs.slots;                                             \
         slot < (station)->outputs.slots + (station)->outputs.slot_count; slot++)
/* NOLINTEND(bugprone-macro-parentheses) */

static void ring_news(struct station *station)
{
    FOR_EACH_SLOT (slot, station)
        inbox_ring_news(&slot->inbox);
}

/* Posts a notice to each adapter that wants its kind, and takes the reference to `body`. Each gets
 * a body of its own, because their threads cannot share one. */
static void broadcast(struct station *station, enum notice_kind kind, json_t *body,
                      const struct error *error)
{
    struct inbox *last = NULL;
    FOR_EACH_SLOT (slot, station) {
        if (!(slot->adapter->notices & NOTICE_BIT(kind)))
            continue;
        if (last)
            inbox_post(last, notice_new(kind, station->id, json_deep_copy(body), error));
        last = &slot->inbox;
    }
    if (last)
        inbox_post(last, notice_new(kind, station->id, body, error));
    else
        json_decref(body);
}

static void reserve_seq(struct station *station)
{
    station->seq_reserved = station->seq + SEQ_RESERVE;
    seq_reserve(station->outputs.ledger, station->id, station->seq_reserved);
    bell_ring(station->outputs.store_bell);
}

static bool set_status(struct station *station, bool online, const char *reason)
{
    pthread_mutex_lock(&station->lock);
    bool is_first = station->status_version == 0;
    bool changed = is_first || online != station->online || strcmp(reason, station->reason) != 0;
    if (changed) {
        free(station->reason);
        station->reason = xstrdup(reason);
        station->online = online;
        station->status_version++;
    }
    pthread_mutex_unlock(&station->lock);
    if (changed)
        ring_news(station);
    return changed;
}

static void on_status(void *context, bool online, const char *reason)
{
    struct station *station = context;
    if (!set_status(station, online, reason))
        return;
    if (online)
        log_info(station->id, "online");
    else
        log_warning(station->id, "offline: %s", reason);
}

static void on_info(void *context, const json_t *info)
{
    struct station *station = context;
    json_t *copy = json_deep_copy(info);
    pthread_mutex_lock(&station->lock);
    json_object_update_new(station->info, copy);
    station->status_version++;
    pthread_mutex_unlock(&station->lock);
    ring_news(station);
}

static void on_state(void *context, const char *path, json_t *value)
{
    struct station *station = context;
    FOR_EACH_SLOT (slot, station)
        if (slot->adapter->on_state)
            slot->adapter->on_state(slot, station, path, value);
    pthread_mutex_lock(&station->lock);
    board_set(&station->board, path, value);
    pthread_mutex_unlock(&station->lock);
    FOR_EACH_SLOT (slot, station)
        inbox_ring_state(&slot->inbox);
}

static void on_sketch(void *context, const struct sketch *sketch)
{
    struct station *station = context;
    pthread_mutex_lock(&station->lock);
    if (sketch)
        sketchbook_add(&station->sketchbook, sketch);
    else
        sketchbook_clear(&station->sketchbook);
    pthread_mutex_unlock(&station->lock);
}

static void add_page_name(const struct station *station, json_t *event)
{
    char key[24];
    snprintf(key, sizeof key, "%" JSON_INTEGER_FORMAT, json_get_integer(event, "page"));
    const json_t *names = json_object_get(station->spec->json, "pages");
    json_object_set_new(event, "name", json_deep_copy(json_object_get(names, key)));
}

static void on_input(void *context, enum input input, const char *path, const json_t *value)
{
    struct station *station = context;
    FOR_EACH_SLOT (slot, station)
        if (slot->adapter->on_input)
            slot->adapter->on_input(slot, station, input, path, value);
}

static void on_event(void *context, const char *kind, json_t *fields)
{
    struct station *station = context;
    char time[TIMESTAMP_SIZE];
    clock_timestamp(time);
    json_t *event = json_pack("{ss ss ss sI}", "panel", station->id, "kind", kind, "time", time,
                              "seq", (json_int_t)++station->seq);
    json_object_update_new(event, json_deep_copy(fields));
    if (strcmp(kind, "page") == 0)
        add_page_name(station, event);
    FOR_EACH_SLOT (slot, station)
        if (slot->adapter->on_event)
            slot->adapter->on_event(slot, station, event);
    broadcast(station, NOTICE_EVENT, event, NULL);
    if (station->seq_reserved - station->seq < SEQ_RESERVE / 2)
        reserve_seq(station);
}

static void on_finish(void *context, struct request *request, json_t *result,
                      const struct error *error)
{
    struct station *station = context;
    if (error)
        meter_add(&station->meters, METER_ERRORS, 1);
    if (request->kind == REQUEST_WRITE && !request->confirm && !error) {
        json_decref(result);
        request_free(request);
        return;
    }
    if (error && request->command)
        log_warning(station->id, "%s failed: %s", request->command->name, error->message);
    struct notice *notice = notice_new(NOTICE_ANSWER, station->id, result, error);
    notice->request = request;
    inbox_post(request->reply_to, notice);
}

static void report_fault(struct station *station, const char *path, const struct error *error)
{
    log_warning(station->id, "gave up on %s: %s", path, error->message);
    broadcast(station, NOTICE_FAULT, json_string(path), error);
}

static void on_fault(void *context, const char *path, const struct error *error)
{
    struct station *station = context;
    meter_add(&station->meters, METER_ERRORS, 1);
    report_fault(station, path, error);
}

void station_drop_order(struct station *station, const struct order *order, const char *reason)
{
    struct error error;
    error_set(&error, ERROR_TIMEOUT, "the message to %.200s is dropped: %s", order->topic, reason);
    meter_add(&station->meters, METER_DROPPED_TARGETS, 1);
    report_fault(station, order->path, &error);
}

void station_revert(struct station *station, const struct order *order)
{
    struct place place;
    struct error ignored;
    if (order->is_press || !spec_place(station->spec, order->path, &place, &ignored) ||
        !place.variable->source_topic)
        return;
    struct request *request = request_new(REQUEST_WRITE);
    request->reverts = true;
    request_add_item(request, &place, NULL);
    if (station_submit(station, request, &ignored))
        panel_wake(station->panel);
    else
        request_free(request);
}

/* NULL if no adapter that could send a target message is configured. */
static struct slot *find_sender(const struct station *station)
{
    FOR_EACH_SLOT (slot, station)
        if (slot->adapter->sends_to_targets && atomic_load(&slot->is_configured))
            return slot;
    return NULL;
}

static void on_order(void *context, struct order *order)
{
    struct station *station = context;
    struct slot *sender = find_sender(station);
    struct delivery *delivery = delivery_new(station->id, order);
    if (sender && mailbox_post(&sender->deliveries, delivery)) {
        inbox_ring_news(&sender->inbox);
        return;
    }
    station_drop_order(station, &delivery->order,
                       sender ? "too many are waiting; give the variable a throttle_ms"
                              : "there is no broker; configure \"mqtt\"");
    delivery_free(delivery);
}

static void on_progress(void *context, const struct request *request, size_t done, size_t total)
{
    struct station *station = context;
    json_t *body =
        json_pack("{so? ss sI sI}", "request_id", json_deep_copy(request->request_id), "command",
                  request->command->name, "done", (json_int_t)done, "total", (json_int_t)total);
    broadcast(station, NOTICE_PROGRESS, body, NULL);
}

static void on_trace(void *context, bool to_log, bool sent, const char *meaning, const char *hex)
{
    struct station *station = context;
    char time[TIMESTAMP_SIZE];
    if (to_log)
        log_trace(station->id, "%c %s: %s", sent ? '>' : '<', meaning, hex);
    if (!atomic_load(&station->meters.trace_watched))
        return;
    clock_timestamp(time);
    json_t *body = json_pack("{ss ss so ss}", "time", time, "direction", sent ? "out" : "in",
                             "meaning", json_text(meaning), "hex", hex);
    broadcast(station, NOTICE_TRACE, body, NULL);
}

static void on_save(void *context, json_t *records, json_t *deferred)
{
    struct station *station = context;
    bool is_news = ledger_save(station->outputs.ledger, station->id, records, deferred);
    if (station->records == RECORDS_BEING_MERGED) {
        station->records = RECORDS_LOADED;
        ledger_end_merge(station->outputs.ledger, station->id);
        is_news = true;
    }
    if (is_news)
        bell_ring(station->outputs.store_bell);
}

static void on_sync(void *context)
{
    struct station *station = context;
    station->sync_ticket = ledger_urge(station->outputs.ledger);
    bell_ring(station->outputs.store_bell);
}

static enum durability durability(void *context)
{
    struct station *station = context;
    return ledger_durability(station->outputs.ledger, station->sync_ticket);
}

static bool awaits_records(void *context)
{
    struct station *station = context;
    return station->records == RECORDS_AWAITED;
}

static json_t *late_records(void *context)
{
    struct station *station = context;
    json_t *records = ledger_begin_merge(station->outputs.ledger, station->id);
    if (records) {
        station->records = RECORDS_BEING_MERGED;
        station->seq = seq_first(station->outputs.ledger, station->id);
        reserve_seq(station);
    }
    return records;
}

/* The store writes other records once a second, so there is nothing to gain up to that. */
static bool may_defer(void *context)
{
    struct station *station = context;
    return atomic_load(&station->outputs.ledger->save_interval) > SECONDS(1);
}

struct station *station_new(const char *id, const char *gateway_name,
                            const struct station_outputs *outputs)
{
    struct station *station = xalloc(sizeof *station);
    station->outputs = *outputs;
    station->gateway_name = gateway_name;
    snprintf(station->id, sizeof station->id, "%s", id);
    pthread_mutex_init(&station->lock, NULL);
    station->reason = xstrdup("connecting");
    FOR_EACH_SLOT (slot, station)
        if (slot->adapter->memory_per_panel)
            station->memories[slot->index] = xalloc(slot->adapter->memory_per_panel);
    station->records = ledger_is_incomplete(outputs->ledger) ? RECORDS_AWAITED : RECORDS_LOADED;
    station->seq = seq_first(outputs->ledger, id);
    reserve_seq(station);
    return station;
}

void station_free(struct station *station)
{
    FOR_EACH_SLOT (slot, station)
        free(station->memories[slot->index]);
    sketchbook_clear(&station->sketchbook);
    board_clear(&station->board);
    spec_free(station->spec);
    json_decref(station->info);
    free(station->reason);
    pthread_mutex_destroy(&station->lock);
    free(station);
}

static struct engine_sink sink_of(struct station *station)
{
    return (struct engine_sink){station,      on_status, on_info,     on_state,  on_event,
                                on_finish,    on_fault,  on_progress, on_trace,  on_save,
                                on_order,     on_sketch, on_input,    may_defer, awaits_records,
                                late_records, on_sync,   durability};
}

void station_start(struct station *station, struct panel_spec *spec)
{
    const struct engine_sink sink = sink_of(station);
    json_t *records = ledger_copy(station->outputs.ledger, station->id);
    spec_free(station->spec);
    json_decref(station->info);
    board_clear(&station->board);
    station->spec = spec;
    station->info = json_pack("{ss sn ss}", "protocol", spec->dialect.family->name, "firmware",
                              "gateway", station->gateway_name);
    if (station->status_version)
        set_status(station, false, "connecting");
    station->panel = panel_start(spec, &sink, &station->meters, records);
    json_decref(records);
}

void station_stop(struct station *station)
{
    panel_stop(station->panel);
    station->panel = NULL;
    FOR_EACH_SLOT (slot, station)
        if (slot->adapter->on_panel_stop)
            slot->adapter->on_panel_stop(slot, station);
    set_status(station, false, "the gateway is stopping or reloading this panel");
}

/* An engine takes its late records at the latest when it is freed. This one never gets a line. */
void station_merge_late_records(struct station *station)
{
    if (station->records != RECORDS_AWAITED)
        return;
    const struct engine_sink sink = sink_of(station);
    json_t *records = ledger_copy(station->outputs.ledger, station->id);
    engine_free(engine_new(station->spec, &(struct engine_port){0}, &sink, &station->meters,
                           records, clock_now()));
    json_decref(records);
}

static bool lacks_variable(const struct panel_spec *spec, const char *path)
{
    return text_starts_with(path, "var/") &&
           !json_object_get(spec->variable_index, path + strlen("var/"));
}

void station_withdraw(struct station *station, const struct panel_spec *next)
{
    json_t *values = station_values(station);
    json_t *topics = next ? json_array() : json_pack("[ss]", "info", "status");
    const char *path;
    json_t *value;
    json_object_foreach (values, path, value)
        if (!next || lacks_variable(next, path))
            json_array_append_new(topics, json_sprintf("state/%s", path));
    json_decref(values);
    broadcast(station, NOTICE_WITHDRAWN, topics, NULL);
}

void *station_memory(const struct station *station, const struct slot *slot)
{
    return station->memories[slot->index];
}

bool station_submit(struct station *station, struct request *request, struct error *error)
{
    if (panel_submit(station->panel, request, error))
        return true;
    meter_add(&station->meters, METER_DROPPED_REQUESTS, 1);
    return false;
}

json_t *station_act(struct station *station, const char *action, const char *payload, size_t size,
                    json_t **request_id, struct error *error)
{
    struct sim_host *sim = panel_sim(station->panel);
    if (!sim) {
        error_set(error, ERROR_NOT_FOUND, "%s is not simulated; set its \"device\" to \"sim\"",
                  station->id);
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

json_t *station_changes(struct station *station, const struct slot *slot, size_t limit)
{
    pthread_mutex_lock(&station->lock);
    json_t *changes = board_changes(&station->board, &station->readers[slot->index].cursor, limit);
    pthread_mutex_unlock(&station->lock);
    return changes;
}

bool station_status_changed(struct station *station, const struct slot *slot)
{
    pthread_mutex_lock(&station->lock);
    bool changed = station->readers[slot->index].status_version != station->status_version;
    station->readers[slot->index].status_version = station->status_version;
    pthread_mutex_unlock(&station->lock);
    return changed;
}

bool station_online(struct station *station)
{
    pthread_mutex_lock(&station->lock);
    bool online = station->online;
    pthread_mutex_unlock(&station->lock);
    return online;
}

size_t station_value_count(struct station *station)
{
    pthread_mutex_lock(&station->lock);
    size_t count = station->board.count;
    pthread_mutex_unlock(&station->lock);
    return count;
}

json_t *station_values(struct station *station)
{
    uint64_t from_start = 0;
    pthread_mutex_lock(&station->lock);
    json_t *values = board_changes(&station->board, &from_start, SIZE_MAX);
    pthread_mutex_unlock(&station->lock);
    return values ? values : json_object();
}

json_t *station_drawn(struct station *station)
{
    pthread_mutex_lock(&station->lock);
    json_t *drawn = sketchbook_to_json(&station->sketchbook);
    pthread_mutex_unlock(&station->lock);
    return drawn;
}

json_t *station_to_json(struct station *station)
{
    json_t *counters = json_object();
    for (enum meter meter = 0; meter < METER_COUNT; meter++)
        json_object_set_new(counters, meter_names[meter].name,
                            json_integer((json_int_t)meter_get(&station->meters, meter)));
    pthread_mutex_lock(&station->lock);
    json_t *json = json_pack(
        "{ss ss ss so so? so so sb so}", "id", station->id, "protocol",
        station->spec->dialect.family->name, "status", station->online ? "online" : "offline",
        "reason", json_text(station->online ? NULL : station->reason), "page",
        json_deep_copy(board_get(&station->board, "page")), "info", json_deep_copy(station->info),
        "device", json_text(station->spec->link.device), "simulated", station->spec->simulated,
        "counters", counters);
    pthread_mutex_unlock(&station->lock);
    return json;
}
