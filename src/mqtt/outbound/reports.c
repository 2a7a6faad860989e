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
};

void reports_destroy(struct reports *reports)
{
    for (size_t i = 0; i < reports->count; i++) {
        free(reports->all[i].topic);
        json_decref(reports->all[i].values);
        json_decref(reports->all[i].unsent);
    }
    free(reports->all);
    reports->all = NULL;
    reports->count = 0;
}

void reports_start(struct reports *reports)
{
    reports->generation = 0;
}

static void follow_handles(struct reports *reports)
{
    const struct gateway *gateway = reports->gateway;
    if (reports->generation == gateway->generation)
        return;
    reports_destroy(reports);
    reports->generation = gateway->generation;
    for (size_t i = 0; i < gateway->handle_count; i++) {
        struct panel_handle *handle = gateway->handles[i];
        const json_t *settings = json_object_get(handle->spec->json, "report");
        const char *topic = json_get_text(settings, "topic");
        if (!json_is_object(settings))
            continue;
        reports->all = xgrow(reports->all, reports->count, sizeof *reports->all);
        reports->all[reports->count++] = (struct panel_report){
            handle, settings,
            topic ? xstrdup(topic) : topic_of_panel(reports->prefix, handle->id, "report"),
            .values = json_object(), .unsent = json_array()};
    }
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

/* Adds payloads of at most `limit` bytes, by halving the values until they fit. */
static void add_payloads(struct panel_report *report, json_t *values, size_t limit)
{
    char *payload = payload_of(report, values);
    size_t count = json_object_size(values);
    if (strlen(payload) <= limit) {
        json_array_append_new(report->unsent, json_string_nocheck(payload));
    } else if (count <= 1) {
        log_warning(report->handle->id,
                    "the report leaves out \"%s\", which alone is over the broker's packet limit",
                    json_object_iter_key(json_object_iter(values)));
    } else {
        json_t *halves[] = {json_object(), json_object()};
        size_t index = 0;
        const char *name;
        json_t *value;
        json_object_foreach (values, name, value)
            json_object_set(halves[index++ >= count / 2], name, value);
        for (size_t i = 0; i < COUNT_OF(halves); i++) {
            add_payloads(report, halves[i], limit);
            json_decref(halves[i]);
        }
    }
    free(payload);
}

static void compose(const struct reports *reports, struct panel_report *report, micros now)
{
    size_t packet = reports->publisher->capabilities.packet_limit;
    bool was_split = report->is_split;
    report->has_changed = false;
    report->not_before = now + MILLISECONDS(json_get_integer(report->settings, "every_ms"));
    if (json_object_size(report->values))
        add_payloads(report, report->values,
                     packet - MIN(packet, strlen(report->topic) + PACKET_OVERHEAD));
    report->is_split = json_array_size(report->unsent) > 1;
    if (report->is_split && !was_split)
        log_warning(report->handle->id,
                    "the report is over the broker's limit of %zu bytes, so it goes in %zu parts, "
                    "none of them retained",
                    packet, json_array_size(report->unsent));
}

/* A part is not retained, since the broker would keep only the last as if it were the whole. */
static void send_next(struct reports *reports, struct panel_report *report)
{
    const struct publication publication = {
        PUBLICATION_REPLY, report->topic, json_string_value(json_array_get(report->unsent, 0)),
        .retain = json_get_flag(report->settings, "retain") && !report->is_split};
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
    return waits ? publisher_room_at(reports->publisher) : report->not_before;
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
