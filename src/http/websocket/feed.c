#include "http/websocket/feed.h"

#include "base/json.h"
#include "gateway/parse/redact.h"
#include "http/core/access.h"

#define STATE_INTERVAL MILLISECONDS(100)

enum { HISTORY_LIMIT = 4096 };

static const char *const kinds[] = {"state", "status",   "event", "touch", "key", "value",
                                    "page",  "progress", "error", "trace", "beep"};

struct past_event {
    char panel[PANEL_ID_SIZE];
    char kind[8];
    json_int_t seq;
    char text[];
};

struct subscriber {
    struct socket *socket;
    json_t *panels; /* the ids that it has chosen, or NULL for all */
    json_t *kinds;  /* the kinds that it has chosen, or NULL for all but "trace" and "beep" */
};

struct feed {
    struct slot *slot;
    struct gateway *gateway;
    struct subscriber subscribers[SOCKET_LIMIT];
    size_t count;
    struct queue history; /* the latest events, for clients that resume */
    json_t *last_seq;     /* of each panel's latest event, by panel */
    unsigned generation;  /* of the panel handles that the subscribers know */
    bool state_waiting;   /* some value has changed since `state_sent_at` */
    micros state_sent_at;
};

struct feed *feed_new(struct slot *slot)
{
    struct feed *feed = xalloc(sizeof *feed);
    feed->slot = slot;
    feed->gateway = slot->gateway;
    feed->last_seq = json_object();
    feed->generation = slot->gateway->generation;
    return feed;
}

void feed_free(struct feed *feed)
{
    while (feed->history.count)
        free(queue_pop(&feed->history));
    queue_free(&feed->history);
    json_decref(feed->last_seq);
    free(feed);
}

static bool wants_panel(const struct subscriber *subscriber, const char *panel)
{
    return !subscriber->panels || json_has_text(subscriber->panels, panel);
}

/* `type` is that of the message. For an event, `kind` says which; otherwise it is NULL. */
static bool wants(const struct subscriber *subscriber, const char *panel, const char *type,
                  const char *kind)
{
    if (!wants_panel(subscriber, panel))
        return false;
    if (!subscriber->kinds)
        return strcmp(type, "trace") != 0 && strcmp(type, "beep") != 0;
    return json_has_text(subscriber->kinds, type) ||
           (kind && json_has_text(subscriber->kinds, kind));
}

static char *print_message(const char *type, const char *panel, json_t *fields)
{
    json_t *message = json_pack("{ss ss}", "type", type, "panel", panel);
    json_object_update_missing(message, fields);
    /* An event's own "type" needs another name here, since the message has taken that one. */
    json_object_set(message, "value_type", json_object_get(fields, "type"));
    char *text = json_print(message);
    json_decref(message);
    return text;
}

/* Takes the reference to `fields`. The text is made once, and only if someone wants it. */
static void broadcast(struct feed *feed, const char *type, const char *panel, json_t *fields)
{
    char *text = NULL;
    for (size_t i = 0; i < feed->count; i++) {
        if (!wants(&feed->subscribers[i], panel, type, NULL))
            continue;
        if (!text)
            text = print_message(type, panel, fields);
        socket_send(feed->subscribers[i].socket, text);
    }
    free(text);
    json_decref(fields);
}

static void send_snapshot(struct gateway *gateway, const struct subscriber *subscriber)
{
    json_t *panels = json_array();
    for (size_t i = 0; i < gateway->handle_count; i++) {
        struct panel_handle *handle = gateway->handles[i];
        if (!wants_panel(subscriber, handle->id))
            continue;
        json_t *panel = panel_handle_to_json(handle);
        if (wants(subscriber, handle->id, "state", NULL))
            json_object_set_new(panel, "values", panel_handle_values(handle));
        json_array_append_new(panels, panel);
    }
    struct socket *socket = subscriber->socket;
    socket_send_json(socket, json_pack("{ss so ss so}", "type", "snapshot", "gateway",
                                       gateway_to_json(gateway), "access",
                                       access_names[socket->access], "panels", panels));
}

static bool is_missed(const struct past_event *event, const char *panel, json_int_t since)
{
    return event->seq > since && strcmp(event->panel, panel) == 0;
}

/* Whether the panel has had events after `since` and the history lacks the first of them. */
static bool has_gap(const struct feed *feed, const char *panel, json_int_t since)
{
    if (json_get_integer(feed->last_seq, panel) <= since)
        return false;
    for (size_t i = 0; i < feed->history.count; i++) {
        const struct past_event *event = queue_at(&feed->history, i);
        if (is_missed(event, panel, since))
            return event->seq != since + 1;
    }
    return true;
}

/* A variable may have become secret since the event. */
static void send_past_event(const struct feed *feed, const struct subscriber *subscriber,
                            const struct past_event *event)
{
    const struct panel_handle *handle = gateway_find(feed->gateway, event->panel, NULL);
    if (!handle || !handle->spec->secret_count || strcmp(event->kind, "value") != 0) {
        socket_send(subscriber->socket, event->text);
        return;
    }
    json_t *message = json_loads(event->text, JSON_ALLOW_NUL, NULL);
    redact_event(handle->spec, message, json_get_text(message, "value_type"));
    socket_send_json(subscriber->socket, message);
}

static void replay(const struct feed *feed, const struct subscriber *subscriber, const char *panel,
                   json_int_t since)
{
    if (has_gap(feed, panel, since))
        socket_send_json(subscriber->socket,
                         json_pack("{ss ss sI}", "type", "gap", "panel", panel, "since", since));
    for (size_t i = 0; i < feed->history.count; i++) {
        const struct past_event *event = queue_at(&feed->history, i);
        if (is_missed(event, panel, since) && wants(subscriber, panel, "event", event->kind))
            send_past_event(feed, subscriber, event);
    }
}

/* `since` is one number for all panels, or an object by panel in which "*" stands for the rest. */
static const json_t *since_for(const json_t *since, const char *panel)
{
    if (!json_is_object(since))
        return since;
    const json_t *own = json_object_get(since, panel);
    return own ? own : json_object_get(since, "*");
}

static bool resume(const struct feed *feed, const struct subscriber *subscriber,
                   const json_t *since, struct error *error)
{
    const struct gateway *gateway = feed->gateway;
    for (size_t i = 0; i < gateway->handle_count; i++) {
        const char *panel = gateway->handles[i]->id;
        const json_t *own = since_for(since, panel);
        struct number number;
        int64_t seq;
        if (!own || !wants_panel(subscriber, panel))
            continue;
        if (!number_from_json(own, &number, error) ||
            !number_to_integer(number, 0, INT64_MAX, &seq, error))
            return FAIL_IN(error, "since");
        replay(feed, subscriber, panel, seq);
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

static bool check_list(const struct feed *feed, const json_t *list, struct error *error)
{
    size_t limit = feed->gateway->handle_count + COUNT_OF(kinds);
    if (list && (!json_is_array(list) || json_array_size(list) > limit))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "panels and kinds are lists of names, each given once");
    return true;
}

static bool check_panels(const struct feed *feed, const json_t *list, struct error *error)
{
    if (!check_list(feed, list, error))
        return false;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *id = json_string_value(json_array_get(list, i));
        if (!gateway_find(feed->gateway, id ? id : "", error))
            return false;
    }
    return true;
}

static bool check_kinds(const struct feed *feed, const json_t *list, struct error *error)
{
    if (!check_list(feed, list, error))
        return false;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *word = json_string_value(json_array_get(list, i));
        if (!word || !is_kind(word))
            return FAIL(
                error, ERROR_BAD_REQUEST,
                "kinds: use state, status, event, touch, key, value, page, progress, error, "
                "beep or trace");
    }
    return true;
}

/* Tells each panel whether anyone wants its trace, which is costly to make. */
static void watch_traces(const struct feed *feed)
{
    for (size_t i = 0; i < feed->gateway->handle_count; i++) {
        struct panel_handle *handle = feed->gateway->handles[i];
        bool watched = false;
        for (size_t n = 0; n < feed->count && !watched; n++)
            watched = wants(&feed->subscribers[n], handle->id, "trace", NULL);
        atomic_store(&handle->metrics.trace_watched, watched);
    }
}

static struct subscriber *find_subscriber(struct feed *feed, const struct socket *socket)
{
    for (size_t i = 0; i < feed->count; i++)
        if (feed->subscribers[i].socket == socket)
            return &feed->subscribers[i];
    return NULL;
}

bool feed_subscribe(struct feed *feed, struct socket *socket, const json_t *choice,
                    struct error *error)
{
    json_t *panels = json_object_get(choice, "panels");
    json_t *chosen_kinds = json_object_get(choice, "kinds");
    if (!check_panels(feed, panels, error) || !check_kinds(feed, chosen_kinds, error))
        return false;
    struct subscriber *subscriber = find_subscriber(feed, socket);
    if (subscriber) {
        json_decref(subscriber->panels);
        json_decref(subscriber->kinds);
    } else {
        subscriber = &feed->subscribers[feed->count++];
    }
    *subscriber = (struct subscriber){socket, json_incref(panels), json_incref(chosen_kinds)};
    watch_traces(feed);
    send_snapshot(feed->gateway, subscriber);
    return resume(feed, subscriber, json_object_get(choice, "since"), error);
}

void feed_forget(struct feed *feed, const struct socket *socket)
{
    struct subscriber *subscriber = find_subscriber(feed, socket);
    if (!subscriber)
        return;
    json_decref(subscriber->panels);
    json_decref(subscriber->kinds);
    feed->count--;
    *subscriber = feed->subscribers[feed->count];
    watch_traces(feed);
}

static void take_event(struct feed *feed, const struct notification *notification)
{
    char *text = print_message("event", notification->panel, notification->body);
    size_t size = strlen(text) + 1;
    struct past_event *event = xalloc(sizeof *event + size);
    memcpy(event->panel, notification->panel, sizeof event->panel);
    strncpy(event->kind, json_get_text(notification->body, "kind"), sizeof event->kind - 1);
    event->seq = json_get_integer(notification->body, "seq");
    memcpy(event->text, text, size);
    free(text);
    if (feed->history.count == HISTORY_LIMIT)
        free(queue_pop(&feed->history));
    queue_push(&feed->history, event);
    json_object_set_new(feed->last_seq, event->panel, json_integer(event->seq));
    for (size_t i = 0; i < feed->count; i++)
        if (wants(&feed->subscribers[i], event->panel, "event", event->kind))
            socket_send(feed->subscribers[i].socket, event->text);
}

void feed_notification(struct feed *feed, const struct notification *notification)
{
    if (notification->kind == NOTIFICATION_EVENT)
        take_event(feed, notification);
    else if (notification->kind == NOTIFICATION_FAULT)
        broadcast(feed, "error", notification->panel,
                  json_pack("{sO so}", "path", notification->body, "error",
                            error_to_json(notification->error)));
    else if (notification->kind == NOTIFICATION_BEEP)
        broadcast(feed, "beep", notification->panel, json_incref(notification->body));
    else
        broadcast(feed, notification->kind == NOTIFICATION_TRACE ? "trace" : "progress",
                  notification->panel, json_incref(notification->body));
}

void feed_send_statuses(struct feed *feed)
{
    struct gateway *gateway = feed->gateway;
    if (feed->generation != gateway->generation) {
        feed->generation = gateway->generation;
        watch_traces(feed);
        for (size_t i = 0; i < feed->count; i++)
            send_snapshot(gateway, &feed->subscribers[i]);
    }
    for (size_t i = 0; i < gateway->handle_count; i++)
        if (panel_handle_status_changed(gateway->handles[i], feed->slot))
            broadcast(feed, "status", gateway->handles[i]->id,
                      panel_handle_to_json(gateway->handles[i]));
}

int feed_state_fd(const struct feed *feed)
{
    if (!feed->count || feed->state_waiting)
        return -1;
    return feed->slot->inbox.state.fd;
}

void feed_state_changed(struct feed *feed)
{
    feed->state_waiting = true;
}

micros feed_send_state(struct feed *feed)
{
    struct gateway *gateway = feed->gateway;
    if (!feed->state_waiting)
        return NEVER;
    if (clock_now() < feed->state_sent_at + STATE_INTERVAL)
        return feed->state_sent_at + STATE_INTERVAL;
    feed->state_waiting = false;
    feed->state_sent_at = clock_now();
    wakeup_clear(&feed->slot->inbox.state);
    for (size_t i = 0; i < gateway->handle_count; i++) {
        json_t *changes = panel_handle_changes(gateway->handles[i], feed->slot, SIZE_MAX);
        if (changes)
            broadcast(feed, "state", gateway->handles[i]->id, json_pack("{so}", "values", changes));
    }
    return NEVER;
}
