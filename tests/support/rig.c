#include "rig.h"

#include "base/codec.h"
#include "config/panel/panel_config.h"

#include <stdio.h>

static char *with_double_quotes(const char *text)
{
    char *copy = xstrdup(text);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    return copy;
}

json_t *test_json(const char *text)
{
    char *proper = with_double_quotes(text);
    json_t *json = json_loads(proper, JSON_DECODE_ANY, NULL);
    if (!json)
        fail_msg("not JSON: %s", proper);
    free(proper);
    return json;
}

struct panel_spec *test_spec(const char *keys)
{
    char *text = xformat("{'id': 'test', 'device': 'sim', %s}", keys);
    json_t *entry = test_json(text);
    struct error error;
    struct panel_spec *spec = panel_config_read(entry, "panel", TEST_DATA, &error);
    if (!spec)
        fail_msg("%s", error.message);
    json_decref(entry);
    free(text);
    return spec;
}

void assert_json(const json_t *actual, const char *expected)
{
    json_t *wanted = test_json(expected);
    if (!json_equal(actual, wanted))
        fail_msg("got %s instead of %s", json_print(actual), expected);
    json_decref(wanted);
}

uint64_t test_setting(const char *name, uint64_t fallback)
{
    const char *text = secure_getenv(name);
    return text ? strtoull(text, NULL, 0) : fallback;
}

uint32_t test_random(uint64_t *state, uint32_t below)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 33) % below;
}

static void on_send(void *context, const uint8_t *bytes, size_t size)
{
    struct rig *rig = context;
    struct buffer hex = {0};
    hex_encode(&hex, bytes, size);
    json_array_append_new(rig->sent, json_string(buffer_text(&hex)));
    if (rig->observer.on_send)
        rig->observer.on_send(rig->observer.context, bytes, size);
    if (rig->lose && text_starts_with(buffer_text(&hex), rig->lose))
        rig->lose = NULL;
    else
        sim_feed(rig->sim, bytes, size, rig->now);
    buffer_free(&hex);
}

static void on_baud(void *context, unsigned baud)
{
    json_array_append_new(((struct rig *)context)->sent, json_sprintf("baud %u", baud));
}

static void on_status(void *context, bool online, const char *reason)
{
    struct rig *rig = context;
    rig->online = online;
    if (rig->observer.on_status)
        rig->observer.on_status(rig->observer.context, online);
    snprintf(rig->reason, sizeof rig->reason, "%s", reason);
}

static void on_info(void *context, const json_t *info)
{
    json_t *states = ((struct rig *)context)->states;
    if (!json_object_get(states, "info"))
        json_object_set_new(states, "info", json_object());
    json_object_update_new(json_object_get(states, "info"), json_deep_copy(info));
}

static void on_state(void *context, const char *path, json_t *value)
{
    json_object_set(((struct rig *)context)->states, path, value);
}

static void on_event(void *context, const char *kind, json_t *fields)
{
    struct rig *rig = context;
    json_t *event = json_deep_copy(fields);
    json_object_set_new(event, "kind", json_string(kind));
    json_array_append_new(rig->events, event);
    if (rig->observer.on_event)
        rig->observer.on_event(rig->observer.context, event);
}

static void on_finish(void *context, struct request *request, json_t *result,
                      const struct error *error)
{
    struct rig *rig = context;
    if (rig->observer.on_answer)
        rig->observer.on_answer(rig->observer.context, request->ticket, result, error);
    if (error || result)
        json_array_append_new(rig->answers, error ? error_to_json(error) : result);
    request_free(request);
}

static void on_fault(void *context, const char *path, const struct error *error)
{
    json_array_append_new(((struct rig *)context)->faults,
                          json_pack("[ss]", path, error_code_name(error->code)));
}

static void on_progress(void *context, const struct request *request, size_t done, size_t total)
{
    (void)context;
    (void)request;
    assert_true(done <= total);
}

static void on_trace(void *context, bool to_log, bool sent, const char *meaning, const char *hex)
{
    (void)to_log;
    if (((struct rig *)context)->trace)
        buffer_format(((struct rig *)context)->trace, "%s: %s\n", meaning, hex);
    const struct rig *traced = context;
    if (secure_getenv("TEST_TRACE"))
        printf("%9.3f %s%c %s: %s\n", (double)traced->now / 1000, traced->name ? traced->name : "",
               sent ? '>' : '<', meaning, hex);
}

static bool changes_records(const struct rig *rig, json_t *records)
{
    const char *key;
    json_t *text;
    json_object_foreach (records, key, text) {
        const json_t *old = json_object_get(rig->records, key);
        if (json_is_null(text) ? old != NULL : !json_equal(old, text))
            return true;
    }
    return false;
}

static void commit(struct rig *rig)
{
    const char *key;
    json_t *text;
    json_object_foreach (rig->deferred, key, text) {
        if (json_is_null(text))
            json_object_del(rig->records, key);
        else
            json_object_set(rig->records, key, text);
    }
    json_object_clear(rig->deferred);
    rig->commits++;
}

static void on_save(void *context, json_t *records, json_t *deferred)
{
    struct rig *rig = context;
    json_object_update(rig->deferred, deferred);
    json_object_update(rig->deferred, records);
    if (changes_records(rig, records))
        commit(rig);
}

static bool may_defer(void *context)
{
    return ((struct rig *)context)->defers;
}

static bool awaits_records(void *context)
{
    return ((struct rig *)context)->late != NULL;
}

static json_t *late_records(void *context)
{
    struct rig *rig = context;
    json_t *records = rig->is_locked ? NULL : rig->late;
    if (records)
        rig->late = NULL;
    return records;
}

static void on_sync(void *context)
{
    (void)context; /* on_save() has committed them */
}

static enum durability durability(void *context)
{
    return ((struct rig *)context)->disk;
}

static bool on_target_message(void *context, struct target_message *message)
{
    struct rig *rig = context;
    if (rig->observer.on_target_message) {
        rig->observer.on_target_message(rig->observer.context, message);
        return true;
    }
    if (rig->delivery == DELIVERY_DONE)
        json_array_append_new(rig->target_messages,
                              json_sprintf("%s %s", message->topic, message->payload));
    if (message->id)
        queue_push(&rig->deliveries, request_new_delivery(message, rig->delivery));
    target_message_destroy(message);
    return true;
}

static void start_engine(struct rig *rig)
{
    const struct engine_sink sink = {rig,
                                     on_status,
                                     on_info,
                                     on_state,
                                     on_event,
                                     on_finish,
                                     on_fault,
                                     on_progress,
                                     on_trace,
                                     on_save,
                                     on_target_message,
                                     .may_defer = may_defer,
                                     .awaits_records = awaits_records,
                                     .late_records = late_records,
                                     .sync = on_sync,
                                     .durability = durability,
                                     .run_id = rig->restart_count};
    rig->engine = engine_new(rig->spec, &(struct engine_port){rig, on_send, on_baud}, &sink,
                             &rig->metrics, rig->records, rig->now);
    rig_set_link(rig, true);
}

void rig_set_link(struct rig *rig, bool up)
{
    rig->link_up_at = up ? rig->now : NEVER;
    if (up)
        engine_link_up(rig->engine, rig->now);
    else
        engine_link_down(rig->engine, "the test took the link down", rig->now);
}

static struct rig *start(const char *keys, bool panel_acks, const struct rig_observer *observer,
                         const char *variant)
{
    struct rig *rig = xalloc(sizeof *rig);
    *rig = (struct rig){.spec = test_spec(keys),
                        .observer = *observer,
                        .now = SECONDS(1000),
                        .disk = DURABILITY_REACHED,
                        .states = json_object(),
                        .events = json_array(),
                        .answers = json_array(),
                        .faults = json_array(),
                        .records = json_object(),
                        .deferred = json_object(),
                        .target_messages = json_array(),
                        .sent = json_array()};
    const struct dialect *dialect = &rig->spec->dialect;
    rig->metrics.trace_watched = true;
    rig->sim = sim_new(&(struct sim_options){.protocol = dialect->family->name,
                                             .variant = variant,
                                             .framing = dialect->framing,
                                             .baud = rig->spec->link.baud,
                                             .encoding = dialect->encoding,
                                             .faults = {.no_acks = !panel_acks, .reply_delay = 500},
                                             .seed = 1,
                                             .on_write = observer->on_write,
                                             .on_program = observer->on_program,
                                             .on_save = observer->on_save,
                                             .on_report = observer->on_report,
                                             .on_boot = observer->on_boot,
                                             .context = observer->context});
    start_engine(rig);
    return rig;
}

struct rig *rig_start(const char *keys, bool panel_acks, const struct rig_observer *observer)
{
    return start(keys, panel_acks, observer, NULL);
}

struct rig *rig_new_variant(const char *keys, const char *variant)
{
    return start(keys, true, &(struct rig_observer){0}, variant);
}

struct rig *rig_new(const char *keys, bool panel_acks)
{
    struct rig *rig = rig_start(keys, panel_acks, &(struct rig_observer){0});
    rig_run(rig, MILLISECONDS(800));
    assert_true(rig->online);
    json_array_clear(rig->sent);
    return rig;
}

void rig_free(struct rig *rig)
{
    engine_free(rig->engine);
    for (struct request *request; (request = queue_pop(&rig->deliveries));)
        request_free(request);
    queue_free(&rig->deliveries);
    sim_free(rig->sim);
    spec_free(rig->spec);
    json_t *parts[] = {rig->states,  rig->events, rig->answers,         rig->faults,
                       rig->records, rig->sent,   rig->target_messages, rig->deferred};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        json_decref(parts[i]);
    free(rig);
}

int rig_teardown(void **state)
{
    if (*state)
        rig_free(*state);
    return 0;
}

/* The panel runs on alone for 400 ms. */
static void stop_engine(struct rig *rig, bool cleanly)
{
    json_t *saved = json_deep_copy(rig->records);
    engine_free(rig->engine);
    if (cleanly) {
        commit(rig);
    } else {
        json_object_clear(rig->records);
        json_object_update(rig->records, saved);
    }
    json_object_clear(rig->deferred);
    json_decref(saved);
    struct buffer unheard = {0};
    micros end = rig->now + MILLISECONDS(400);
    rig->link_up_at = NEVER;
    for (micros next = rig->now; next <= end;) {
        rig->now = next;
        next = sim_run(rig->sim, rig->now, &unheard);
    }
    rig->now = end;
    buffer_free(&unheard);
    json_object_clear(rig->states);
}

void rig_restart_gateway(struct rig *rig, bool cleanly)
{
    stop_engine(rig, cleanly);
    rig->restart_count++;
    start_engine(rig);
}

void rig_restart_locked(struct rig *rig)
{
    stop_engine(rig, true);
    rig->late = rig->records;
    rig->records = json_object();
    rig->is_locked = true;
    start_engine(rig);
}

void rig_reload(struct rig *rig, const char *keys)
{
    stop_engine(rig, true);
    spec_free(rig->spec);
    rig->spec = test_spec(keys);
    start_engine(rig);
}

void rig_run(struct rig *rig, micros duration)
{
    micros end = rig->now + duration;
    struct buffer bytes = {0};
    for (unsigned spins = 0;;) {
        sim_run(rig->sim, rig->now, &bytes);
        if (bytes.size && rig->filter)
            rig->filter(rig, &bytes);
        if (bytes.size && !rig->deaf && rig->link_up_at != NEVER)
            engine_receive(rig->engine, bytes.data, NULL, bytes.size, rig->now);
        buffer_truncate(&bytes, 0);
        for (struct request *request; (request = queue_pop(&rig->deliveries));)
            engine_submit(rig->engine, request, rig->now);
        micros next = engine_tick(rig->engine, rig->now);
        micros panel_next = sim_run(rig->sim, rig->now, &bytes);
        next = bytes.size || rig->deliveries.count ? rig->now : MIN(next, panel_next);
        spins = next <= rig->now ? spins + 1 : 0;
        assert_true(spins < 1000); /* the engine must never ask to be called at once for ever */
        if (next > end)
            break;
        rig->now = MAX(next, rig->now);
    }
    rig->now = end;
    buffer_free(&bytes);
}

void rig_receive(struct rig *rig, const char *hex)
{
    struct buffer bytes = {0};
    assert_true(hex_decode(&bytes, hex));
    engine_receive(rig->engine, bytes.data, NULL, bytes.size, rig->now);
    buffer_free(&bytes);
}

static void submit(struct rig *rig, struct request *request, bool ok, const struct error *error)
{
    request->reply_to = request; /* anything but NULL */
    request->confirm = true;
    request->ticket = rig->next_ticket++;
    if (ok)
        engine_submit(rig->engine, request, rig->now);
    else
        on_finish(rig, request, NULL, error);
}

void rig_write(struct rig *rig, const char *path, const char *payload)
{
    struct request *request = request_new(REQUEST_WRITE);
    struct error error;
    json_t *values = strcmp(path, "set") == 0 ? test_json(payload) : NULL;
    bool ok = values
                  ? parse_set(rig->spec, values, request, &error)
                  : parse_write(rig->spec, path, payload, strlen(payload), false, request, &error);
    json_decref(values);
    submit(rig, request, ok, &error);
}

void rig_writef(struct rig *rig, const char *path, const char *format, ...)
{
    char payload[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(payload, sizeof payload, format, arguments);
    va_end(arguments);
    rig_write(rig, path, payload);
}

enum pick rig_source(struct rig *rig, const char *name, const char *payload)
{
    return rig_source_retained(rig, name, payload, RETENTION_NONE);
}

enum pick rig_source_retained(struct rig *rig, const char *name, const char *payload,
                              enum retention retention)
{
    struct error error;
    struct foreign message = {0};
    const struct variable *variable = spec_variable(rig->spec, name, &error);
    const json_t *value;
    foreign_read(&message, payload, strlen(payload));
    enum pick pick = foreign_pick(&message, variable, &value);
    if (pick == PICK_VALUE) {
        struct request *request = request_new(REQUEST_WRITE);
        request->is_from_source = true;
        request->retention = retention;
        request->retention_key = xformat("source/%s", name);
        request->payload_print = fingerprint(payload, strlen(payload));
        request_add_item(request, &variable->place, value);
        submit(rig, request, true, NULL);
    }
    foreign_free(&message);
    return pick;
}

void rig_write_retained(struct rig *rig, const char *path, const char *payload,
                        enum retention retention)
{
    struct request *request = request_new(REQUEST_WRITE);
    struct error error;
    request->retention = retention;
    request->retention_key = xstrdup(path);
    for (const char *letter = payload; *letter; letter++)
        request->payload_print = request->payload_print * 257 + (uint8_t)*letter;
    bool ok = parse_write(rig->spec, path, payload, strlen(payload), false, request, &error);
    submit(rig, request, ok, &error);
}

void rig_read_fresh(struct rig *rig, const char *path)
{
    struct request *request = request_new(REQUEST_READ);
    struct place place;
    struct error error;
    bool ok = spec_place(rig->spec, path, &place, &error);
    if (ok)
        request_add_item(request, &place, NULL);
    request->fresh = true;
    submit(rig, request, ok, &error);
}

static void submit_command(struct rig *rig, const char *name, const char *params, bool is_urgent)
{
    struct request *request = request_new(REQUEST_COMMAND);
    request->is_urgent = is_urgent;
    struct error error;
    char *payload = with_double_quotes(params);
    bool ok = parse_command(rig->spec, name, payload, strlen(payload), request, &error);
    free(payload);
    submit(rig, request, ok, &error);
}

void rig_command(struct rig *rig, const char *name, const char *params)
{
    submit_command(rig, name, params, false);
}

void rig_urgent_command(struct rig *rig, const char *name, const char *params)
{
    submit_command(rig, name, params, true);
}

json_t *test_act(struct sim *sim, const char *name, const char *params, micros now)
{
    struct error error;
    const struct command *action = sim_action_find(name, &error);
    json_t *given = test_json(params);
    struct args *args = args_parse(action->params, given, NULL, &error);
    json_t *result = args ? sim_act(sim, action, args, now, &error) : NULL;
    if (!result)
        fail_msg("%s: %s", name, error.message);
    args_free(args);
    json_decref(given);
    return result;
}

static json_t *act(struct rig *rig, const char *name, const char *params)
{
    return test_act(rig->sim, name, params, rig->now);
}

void rig_upload(struct rig *rig, const char *keys, size_t size)
{
    struct request *request = request_new(REQUEST_COMMAND);
    struct buffer file = {0};
    struct error error;
    char *params = xformat("{%s}", keys);
    json_t *given = test_json(params);
    buffer_fill(&file, 3, size);
    request->command = family_command(rig->spec->dialect.family, "upload", &error);
    submit(rig, request, parse_args(rig->spec, given, &file, request, &error), &error);
    buffer_free(&file);
    json_decref(given);
    free(params);
}

void rig_act(struct rig *rig, const char *action, const char *params)
{
    json_decref(act(rig, action, params));
}

void rig_actf(struct rig *rig, const char *action, const char *format, ...)
{
    char params[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(params, sizeof params, format, arguments);
    va_end(arguments);
    rig_act(rig, action, params);
}

static int64_t take_integer(json_t *result, const char *key)
{
    int64_t value = json_get_integer(result, key) + json_get_flag(result, key);
    json_decref(result);
    return value;
}

int64_t rig_peek(struct rig *rig, const char *type, uint32_t address)
{
    char params[64];
    snprintf(params, sizeof params, "{'type': '%s', 'address': '%X'}", type, address);
    return take_integer(act(rig, "peek", params), "value");
}

int64_t rig_status(struct rig *rig, const char *key)
{
    return take_integer(act(rig, "status", "{}"), key);
}

void assert_panel(struct rig *rig, const char *action, const char *params, const char *pointer,
                  const char *expected)
{
    json_t *result = act(rig, action, params);
    assert_json(json_pointer(result, pointer), expected);
    json_decref(result);
}

int rig_find(const struct rig *rig, const char *start)
{
    for (size_t i = 0; i < json_array_size(rig->sent); i++)
        if (text_starts_with(json_string_value(json_array_get(rig->sent, i)), start))
            return (int)i;
    return -1;
}

int rig_count(const struct rig *rig, const char *start)
{
    int count = 0;
    for (size_t i = 0; i < json_array_size(rig->sent); i++)
        count += text_starts_with(json_string_value(json_array_get(rig->sent, i)), start);
    return count;
}

const char *rig_outcome(const struct rig *rig)
{
    assert_true(json_array_size(rig->answers) > 0);
    const char *code =
        json_get_text(json_array_get(rig->answers, json_array_size(rig->answers) - 1), "code");
    return code ? code : "ok";
}
