#include "mqtt/outbound/reports.h"

#include "base/json.h"
#include "base/log.h"
#include "mqtt/core/topics.h"
#include "value/report_payload.h"

enum { PACKET_OVERHEAD = 16 };

struct panel_report {
    struct panel_handle *handle;
    const json_t *settings;
    char *topic;
    uint64_t cursor; /* in the state cache */
    json_t *values;  /* by name */
    bool has_changed;
    micros not_before;
    json_t *unsent; /* the payloads of the report that is being sent */
    bool is_split;
    bool is_retained;
    bool may_be_outdated; /* the broker may retain an earlier report that nothing would replace */
    json_t *left_out;     /* the names that have been logged as too large */
};

void reports_destroy(struct reports *reports)
{
    for (size_t i = 0; i < reports->count; i++) {
        free(reports->all[i].topic);
        json_decref(reports->all[i].values);
        json_decref(reports->all[i].unsent);
        json_decref(reports->all[i].left_out);
    }
    free(reports->all);
    reports->all = NULL;
    reports->count = 0;
}

void reports_start(struct reports *reports)
{
    reports->generation = 0;
}

static void retain(const struct reports *reports, const char *topic, const char *payload)
{
    publisher_send_or_queue(reports->publisher, &(struct publication){PUBLICATION_REPLY, topic,
                                                                      payload, .retain = true});
}

static bool has_secret(const struct panel_spec *spec)
{
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        if (spec->dialect.variables[i].secret)
            return true;
    return false;
}

static void add_report(struct reports *reports, struct panel_handle *handle, const json_t *settings)
{
    const char *topic = json_get_text(settings, "topic");
    bool is_retained = json_get_flag(settings, "retain");
    reports->all = xgrow(reports->all, reports->count, sizeof *reports->all);
    reports->all[reports->count++] = (struct panel_report){
        handle, settings,
        topic ? xstrdup(topic) : topic_of_panel(reports->prefix, handle->id, "report"),
        .values = json_object(), .unsent = json_array(), .left_out = json_object(),
        .is_retained = is_retained, .may_be_outdated = is_retained,
        /* The last report may have a value that has become secret since. It must go, also if there
         * is nothing else to report. */
        .has_changed = is_retained && has_secret(handle->spec)};
}

static bool retains_on(const struct reports *reports, const char *topic)
{
    for (size_t i = 0; i < reports->count; i++)
        if (reports->all[i].is_retained && strcmp(reports->all[i].topic, topic) == 0)
            return true;
    return false;
}

static void follow_handles(struct reports *reports)
{
    const struct gateway *gateway = reports->gateway;
    if (reports->generation == gateway->generation)
        return;
    struct reports old = *reports;
    reports->all = NULL;
    reports->count = 0;
    reports->generation = gateway->generation;
    for (size_t i = 0; i < gateway->handle_count; i++) {
        const json_t *settings = json_object_get(gateway->handles[i]->spec->json, "report");
        if (json_is_object(settings))
            add_report(reports, gateway->handles[i], settings);
    }
    for (size_t i = 0; i < old.count; i++)
        if (old.all[i].is_retained && !retains_on(reports, old.all[i].topic))
            retain(reports, old.all[i].topic, "");
    reports_destroy(&old);
}

/* The state cache has no secrets, and no values that are unknown. A float that is no number is null
 * there. */
static void read_changes(struct panel_report *report)
{
    json_t *changes = panel_handle_changes_after(report->handle, &report->cursor, SIZE_MAX);
    const char *path;
    json_t *value;
    json_object_foreach (changes, path, value) {
        const char *name = topic_below("var", path);
        if (!name || json_equal(value, json_object_get(report->values, name)))
            continue;
        report->has_changed = true;
        if (json_is_null(value))
            json_object_del(report->values, name);
        else
            json_object_set(report->values, name, value);
    }
    json_decref(changes);
}

/* The caller frees it. */
static char *payload_of(const struct panel_report *report, json_t *values)
{
    const json_t *pattern = json_object_get(report->settings, "payload");
    size_t marks = 0;
    json_t *filled = pattern ? report_payload_fill(pattern, values, &marks) : json_incref(values);
    char *payload = json_print(filled);
    json_decref(filled);
    return payload;
}

static size_t size_of(const struct panel_report *report, json_t *values)
{
    char *payload = payload_of(report, values);
    size_t size = strlen(payload);
    free(payload);
    return size;
}

/* Empties `part`. */
static void add_payload(struct panel_report *report, json_t *part)
{
    char *payload = json_object_size(part) ? payload_of(report, part) : NULL;
    if (payload)
        json_array_append_new(report->unsent, json_string_nocheck(payload));
    json_object_clear(part);
    free(payload);
}

static void leave_out(struct panel_report *report, const char *name)
{
    if (!json_object_get(report->left_out, name))
        log_warning(report->handle->id,
                    "the report leaves out \"%s\", which alone is over the broker's packet limit",
                    name);
    json_object_set_new(report->left_out, name, json_true());
}

/* Fills payloads of at most `limit` bytes, one after the other. */
static void add_parts(struct panel_report *report, size_t limit)
{
    json_t *part = json_object();
    size_t empty = size_of(report, part);
    size_t used = empty;
    const char *name;
    json_t *value;
    json_object_foreach (report->values, name, value) {
        json_t *alone = json_pack("{sO}", name, value);
        size_t size = size_of(report, alone) - empty + strlen(",");
        json_decref(alone);
        if (empty + size > limit) {
            leave_out(report, name);
            continue;
        }
        if (used + size > limit) {
            add_payload(report, part);
            used = empty;
        }
        json_object_set(part, name, value);
        used += size;
    }
    add_payload(report, part);
    json_decref(part);
}

static void add_payloads(struct panel_report *report, size_t limit)
{
    char *whole = payload_of(report, report->values);
    if (strlen(whole) <= limit)
        json_array_append_new(report->unsent, json_string_nocheck(whole));
    else
        add_parts(report, limit);
    free(whole);
}

/* Consumers expect JSON on this topic, so the old report is replaced instead of cleared. */
static void retain_empty(const struct reports *reports, const struct panel_report *report)
{
    json_t *none = json_object();
    char *payload = payload_of(report, none);
    retain(reports, report->topic, payload);
    free(payload);
    json_decref(none);
}

static void compose(const struct reports *reports, struct panel_report *report, micros now)
{
    size_t packet = reports->publisher->capabilities.packet_limit;
    bool was_split = report->is_split;
    report->has_changed = false;
    report->not_before = now + MILLISECONDS(json_get_integer(report->settings, "every_ms"));
    if (json_object_size(report->values))
        add_payloads(report, packet - MIN(packet, strlen(report->topic) + PACKET_OVERHEAD));
    report->is_split = json_array_size(report->unsent) > 1;
    bool is_whole = json_array_size(report->unsent) == 1;
    if (report->may_be_outdated && !is_whole)
        retain_empty(reports, report);
    report->may_be_outdated = report->is_retained && is_whole;
    /* The first values should not have to wait behind a report that had none. */
    if (!json_array_size(report->unsent))
        report->not_before = now;
    if (report->is_split && !was_split)
        log_warning(report->handle->id,
                    "the report is over the broker's limit of %zu bytes, so it goes in %zu parts, "
                    "none of them retained",
                    packet, json_array_size(report->unsent));
}

/* A part is not retained, since the broker would keep only the last as if it were the whole. */
static void send_next(struct reports *reports, struct panel_report *report)
{
    const struct publication publication = {PUBLICATION_REPLY, report->topic,
                                            json_string_value(json_array_get(report->unsent, 0)),
                                            .retain = report->is_retained && !report->is_split};
    publisher_send(reports->publisher, &publication);
    json_array_remove(report->unsent, 0);
}

static micros serve(struct reports *reports, struct panel_report *report, micros now)
{
    if (!json_array_size(report->unsent)) {
        if (now < report->not_before)
            return report->not_before;
        read_changes(report);
        if (!report->has_changed)
            return NEVER;
        /* It is composed only when it can leave, so that it has the newest values. */
        if (publisher_room(reports->publisher))
            compose(reports, report, now);
    }
    while (json_array_size(report->unsent) && publisher_room(reports->publisher)) {
        send_next(reports, report);
        reports->turn = (size_t)(report - reports->all) + 1;
    }
    bool waits = report->has_changed || json_array_size(report->unsent);
    if (waits)
        return publisher_room_at(reports->publisher);
    return report->not_before > now ? report->not_before : NEVER;
}

micros reports_send(struct reports *reports)
{
    follow_handles(reports);
    micros wake = NEVER;
    micros now = reports->count ? clock_now() : 0;
    size_t first = reports->turn;
    for (size_t i = 0; i < reports->count; i++) {
        micros due = serve(reports, &reports->all[(first + i) % reports->count], now);
        wake = MIN(wake, due);
    }
    return wake;
}
