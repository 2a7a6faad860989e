#include "sparkplug/history.h"

#include "base/json.h"
#include "gateway/parse/redact.h"

/* take_time() can run ahead of the clock. A lead of more than this means that the clock has been
 * set back, and the times then follow it. */
enum { LEAD_LIMIT_MS = 5000 };

void history_clear(struct slot *slot, struct panel_handle *handle)
{
    struct history *history = panel_handle_memory(handle, slot);
    json_decref(history->throttled);
    json_decref(history->last_times);
    history->throttled = history->last_times = NULL;
}

/* Returns the timestamp for an entry. A host keeps only one value of a metric for each millisecond,
 * so each gets a later one than the last. A press takes two, one for its release. */
static int64_t take_time(struct history *history, const char *path, bool is_press)
{
    int64_t now = clock_unix_ms();
    int64_t earliest = MAX(history->last_time, json_get_integer(history->last_times, path) + 1);
    int64_t time = earliest > now && earliest < now + LEAD_LIMIT_MS ? earliest : now;
    history->last_time = is_press ? time + 1 : time;
    if (!history->last_times)
        history->last_times = json_object();
    json_object_set_new(history->last_times, path, json_integer(history->last_time));
    return time;
}

static void add(struct slot *slot, struct panel_handle *handle, const char *path,
                const json_t *value, bool is_press)
{
    struct history *history = panel_handle_memory(handle, slot);
    json_t *entry = json_pack("{ss so sI sb}", "path", path, "value", json_deep_copy(value), "time",
                              (json_int_t)take_time(history, path, is_press), "press", is_press);
    char *text = json_print(entry);
    outbox_add(&slot->outbox, handle->id, text);
    inbox_signal_news(&slot->inbox);
    wakeup_signal(&slot->gateway->store_wakeup);
    free(text);
    json_decref(entry);
}

/* Adds the inputs whose events are still held back. A press may mean "apply these values", so they
 * must reach the host before it. */
static void add_throttled(struct slot *slot, struct panel_handle *handle)
{
    struct history *history = panel_handle_memory(handle, slot);
    const char *path;
    json_t *value;
    json_object_foreach (history->throttled, path, value) {
        if (json_is_null(value))
            continue;
        add(slot, handle, path, value, false);
        json_object_set_new(history->throttled, path, json_null());
    }
}

void history_take_input(struct slot *slot, struct panel_handle *handle, enum input input,
                        const char *path, const json_t *value)
{
    struct history *history = panel_handle_memory(handle, slot);
    if (!atomic_load(&slot->is_configured))
        return;
    if (input == INPUT_PRESS) {
        add_throttled(slot, handle);
        add(slot, handle, path, value, true);
        return;
    }
    if (!history->throttled)
        history->throttled = json_object();
    json_object_set_new(history->throttled, path, json_deep_copy(value));
}

/* If the state has moved on, a held input is outdated. Its event would come after the newer state,
 * and set the host back to the old value. */
void history_take_state(struct slot *slot, struct panel_handle *handle, const char *path,
                        const json_t *value)
{
    struct history *history = panel_handle_memory(handle, slot);
    const json_t *held = json_object_get(history->throttled, path);
    if (held && !json_equal(held, value))
        json_object_set_new(history->throttled, path, json_null());
}

void history_take_event(struct slot *slot, struct panel_handle *handle, const json_t *event)
{
    struct history *history = panel_handle_memory(handle, slot);
    if (!atomic_load(&slot->is_configured))
        return;
    if (strcmp(json_get_text(event, "kind"), "page") == 0) {
        add(slot, handle, "page", json_object_get(event, "page"), false);
        return;
    }
    const char *name = json_get_text(event, "name");
    const json_t *value = json_object_get(event, "value");
    struct error ignored;
    const struct variable *variable =
        name && value ? spec_variable(handle->spec, name, &ignored) : NULL;
    if (!variable || variable->momentary)
        return;
    char *path = xformat("var/%s", name);
    bool is_new = !json_is_null(json_object_get(history->throttled, path));
    json_object_del(history->throttled, path);
    if (is_new)
        add(slot, handle, path, value, false);
    free(path);
}

bool history_redact(const struct panel_spec *spec, json_t *entry)
{
    const char *path = json_get_text(entry, "path");
    if (!path || !text_starts_with(path, "var/") || !redact_hides_name(spec, path + strlen("var/")))
        return false;
    json_object_clear(entry);
    return true;
}
