/* What WebSocket clients are told: a snapshot, then what they have chosen. */
#include "base/json.h"
#include "http/server.h"

#define STATE_INTERVAL MILLISECONDS(100)

enum { HISTORY_LIMIT = 4096 };

static const char *const kinds[] = {"state", "status", "event",    "touch", "key",
                                    "value", "page",   "progress", "error", "trace"};

struct past_event {
    char panel[PANEL_ID_SIZE];
    char kind[8];
    json_int_t seq;
    char text[];
};

static bool wants_panel(const struct socket *socket, const char *panel)
{
    return !socket->panels || json_has_text(socket->panels, panel);
}

/* `kind` is an event's own, or NULL. */
static bool wants(const struct socket *socket, const char *panel, const char *type,
                  const char *kind)
{
    if (!wants_panel(socket, panel))
        return false;
    if (!socket->kinds)
        return strcmp(type, "trace") != 0;
    return json_has_text(socket->kinds, type) || (kind && json_has_text(socket->kinds, kind));
}

static char *print_message(const char *type, const char *panel, json_t *fields)
{
    json_t *message = json_pack("{ss ss}", "type", type, "panel", panel);
    json_object_update_missing(message, fields);
    json_object_set(message, "value_type", json_object_get(fields, "type")); /* "type" is taken */
    char *text = json_print(message);
    json_decref(message);
    return text;
}

/* Takes the reference to `fields`. The text is made once, and only if someone wants it. */
static void broadcast(struct http *http, const char *type, const char *panel, json_t *fields)
{
    char *text = NULL;
    for (size_t i = 0; i < http->socket_count; i++) {
        if (!wants(http->sockets[i], panel, type, NULL))
            continue;
        text = text ? text : print_message(type, panel, fields);
        socket_send(http->sockets[i], text);
    }
    free(text);
    json_decref(fields);
}

static void send_snapshot(struct socket *socket)
{
    struct gateway *gateway = socket->http->gateway;
    json_t *panels = json_array();
    for (size_t i = 0; i < gateway->station_count; i++) {
        struct station *station = gateway->stations[i];
        if (!wants_panel(socket, station->id))
            continue;
        json_t *panel = station_to_json(station);
        if (wants(socket, station->id, "state", NULL))
            json_object_set_new(panel, "values", station_values(station));
        json_array_append_new(panels, panel);
    }
    socket_send_json(socket, json_pack("{ss so ss so}", "type", "snapshot", "gateway",
                                       gateway_to_json(gateway), "access",
                                       access_names[socket->access], "panels", panels));
}

static void replay(struct socket *socket, const char *panel, json_int_t since)
{
    struct http *http = socket->http;
    bool first = true;
    bool gap = json_get_integer(http->last_seq, panel) > since;
    for (size_t i = 0; i <= http->history.count; i++) {
        const struct past_event *event = queue_at(&http->history, i);
        if (event && (event->seq <= since || strcmp(event->panel, panel) != 0))
            continue;
        if (first && gap && !(event && event->seq - 1 == since))
            socket_send_json(
                socket, json_pack("{ss ss sI}", "type", "gap", "panel", panel, "since", since));
        first = false;
        if (event && wants(socket, panel, "event", event->kind))
            socket_send(socket, event->text);
    }
}

static bool resume(struct socket *socket, const json_t *since, struct error *error)
{
    const struct gateway *gateway = socket->http->gateway;
    for (size_t i = 0; since && i < gateway->station_count; i++) {
        const char *panel = gateway->stations[i]->id;
        const json_t *own = json_is_object(since) ? json_object_get(since, panel) : since;
        struct number number;
        int64_t seq;
        own = own ? own : json_object_get(since, "*");
        if (!own || !wants_panel(socket, panel))
            continue;
        if (!number_from_json(own, &number, error) ||
            !number_to_integer(number, 0, INT64_MAX, &seq, error))
            return FAIL_IN(error, "since");
        replay(socket, panel, seq);
    }
    return true;
}

static bool is_kind(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i], word) == 0)
            return true;
    return false;
}

static bool check_choice(const struct http *http, const json_t *list, bool of_panels,
                         struct error *error)
{
    if (list && (!json_is_array(list) ||
                 json_array_size(list) > http->gateway->station_count + COUNT_OF(kinds)))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "panels and kinds are lists of names, each given once");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *word = json_string_value(json_array_get(list, i));
        if (of_panels && !gateway_find(http->gateway, word ? word : "", error))
            return false;
        if (!of_panels && !(word && is_kind(word)))
            return FAIL(error, ERROR_BAD_REQUEST,
                        "kinds: use state, status, event, touch, key, value, page, progress, error "
                        "or trace");
    }
    return true;
}

bool feed_subscribe(struct socket *socket, const json_t *choice, struct error *error)
{
    json_t *panels = json_object_get(choice, "panels");
    json_t *chosen_kinds = json_object_get(choice, "kinds");
    if (!check_choice(socket->http, panels, true, error) ||
        !check_choice(socket->http, chosen_kinds, false, error))
        return false;
    json_decref(socket->panels);
    json_decref(socket->kinds);
    socket->panels = json_incref(panels);
    socket->kinds = json_incref(chosen_kinds);
    feed_watch_traces(socket->http);
    send_snapshot(socket);
    return resume(socket, json_object_get(choice, "since"), error);
}

void feed_watch_traces(struct http *http)
{
    for (size_t i = 0; i < http->gateway->station_count; i++) {
        struct station *station = http->gateway->stations[i];
        bool watched = false;
        for (size_t n = 0; n < http->socket_count; n++)
            watched |= wants(http->sockets[n], station->id, "trace", NULL);
        atomic_store(&station->meters.trace_watched, watched);
    }
}

static void take_event(struct http *http, const struct notice *notice)
{
    char *text = print_message("event", notice->panel, notice->body);
    size_t size = strlen(text) + 1;
    struct past_event *event = xalloc(sizeof *event + size);
    memcpy(event->panel, notice->panel, sizeof event->panel);
    strncpy(event->kind, json_get_text(notice->body, "kind"), sizeof event->kind - 1);
    event->seq = json_get_integer(notice->body, "seq");
    memcpy(event->text, text, size);
    free(text);
    if (http->history.count == HISTORY_LIMIT)
        free(queue_pop(&http->history));
    queue_push(&http->history, event);
    json_object_set_new(http->last_seq, event->panel, json_integer(event->seq));
    for (size_t i = 0; i < http->socket_count; i++)
        if (wants(http->sockets[i], event->panel, "event", event->kind))
            socket_send(http->sockets[i], event->text);
}

void feed_notice(struct http *http, const struct notice *notice)
{
    if (notice->kind == NOTICE_EVENT)
        take_event(http, notice);
    else if (notice->kind == NOTICE_FAULT)
        broadcast(
            http, "error", notice->panel,
            json_pack("{sO so}", "path", notice->body, "error", error_to_json(notice->error)));
    else
        broadcast(http, notice->kind == NOTICE_TRACE ? "trace" : "progress", notice->panel,
                  json_incref(notice->body));
}

static void send_statuses(struct http *http)
{
    struct gateway *gateway = http->gateway;
    if (http->generation != gateway->generation) {
        http->generation = gateway->generation;
        feed_watch_traces(http);
        for (size_t i = 0; i < http->socket_count; i++)
            send_snapshot(http->sockets[i]);
    }
    for (size_t i = 0; i < gateway->station_count; i++)
        if (station_status_changed(gateway->stations[i], CHANNEL_HTTP))
            broadcast(http, "status", gateway->stations[i]->id,
                      station_to_json(gateway->stations[i]));
}

micros feed_changes(struct http *http, bool statuses)
{
    struct gateway *gateway = http->gateway;
    if (statuses)
        send_statuses(http);
    if (!http->state_waiting)
        return NEVER;
    if (clock_now() < http->state_sent_at + STATE_INTERVAL)
        return http->state_sent_at + STATE_INTERVAL;
    http->state_waiting = false;
    http->state_sent_at = clock_now();
    bell_silence(&gateway->inboxes[CHANNEL_HTTP].state);
    for (size_t i = 0; i < gateway->station_count; i++) {
        json_t *changes = station_changes(gateway->stations[i], CHANNEL_HTTP, SIZE_MAX);
        if (changes)
            broadcast(http, "state", gateway->stations[i]->id,
                      json_pack("{so}", "values", changes));
    }
    return NEVER;
}

void feed_free(struct http *http)
{
    while (http->history.count)
        free(queue_pop(&http->history));
    queue_free(&http->history);
    json_decref(http->last_seq);
}
