/* What the gateway publishes. Events go first, and state only while the socket takes it. */
#include "base/json.h"
#include "mqtt/client.h"

#include <netinet/tcp.h>

/* State may change thousands of times a second, and each message costs the broker as much as a
 * write does. It is gathered, and for longer the more of it the last round had. */
#define STATE_INTERVAL MILLISECONDS(100)
#define INTERVAL_PER_STATE 400
#define LONGEST_STATE_INTERVAL SECONDS(1)

enum { STATES_PER_TURN = 64, TURNS_PER_STATION = 64, BACKLOG_LIMIT = 262144 };

char *gateway_status_topic(const struct mqtt *mqtt)
{
    return xformat("%s/_gateway/%s/status", mqtt->config.prefix, mqtt->gateway->name);
}

static bool has_room(const struct mqtt *mqtt)
{
    return mqtt->session.unacked_count < UNACKED_LIMIT;
}

static void publish_acked(struct mqtt *mqtt, const char *topic, const char *payload, bool retain,
                          uint64_t event_id)
{
    struct session *session = &mqtt->session;
    int mid = 0;
    int result =
        mosquitto_publish(session->client, &mid, topic, (int)strlen(payload), payload, 1, retain);
    bool hopeless = result == MOSQ_ERR_OVERSIZE_PACKET || result == MOSQ_ERR_MALFORMED_UTF8 ||
                    result == MOSQ_ERR_INVAL || result == MOSQ_ERR_QOS_NOT_SUPPORTED;
    session->unacked[session->unacked_count++] =
        (struct unacked){mid, event_id, clock_now(), false};
    if (hopeless) { /* any other failure ends the connection, and the event is sent again */
        log_error("mqtt", "cannot publish on %s: %s", topic, mosquitto_strerror(result));
        outbound_acked(mqtt, mid);
    }
}

void outbound_acked(struct mqtt *mqtt, int mid)
{
    struct session *session = &mqtt->session;
    size_t done = 0;
    for (size_t i = 0; i < session->unacked_count; i++)
        session->unacked[i].acked |= session->unacked[i].mid == mid;
    for (; done < session->unacked_count && session->unacked[done].acked; done++) {
        if (session->unacked[done].event_id) {
            outbox_release(&mqtt->gateway->outbox, session->unacked[done].event_id);
            bell_ring(&mqtt->gateway->store_bell);
        }
    }
    session->unacked_count -= done;
    memmove(session->unacked, session->unacked + done,
            session->unacked_count * sizeof *session->unacked);
}

void outbound_retain(struct mqtt *mqtt, const char *topic, const char *payload)
{
    if (mqtt->backlog.count < BACKLOG_LIMIT)
        queue_push(&mqtt->backlog, xformat("%s%c%s", topic, '\0', payload));
    else
        atomic_fetch_add(&mqtt->gateway->inboxes[CHANNEL_MQTT].dropped, 1);
}

void outbound_clear(struct mqtt *mqtt)
{
    while (mqtt->backlog.count)
        free(queue_pop(&mqtt->backlog));
    queue_free(&mqtt->backlog);
}

static void retain_below(struct mqtt *mqtt, const char *panel, const char *path,
                         const char *payload)
{
    char *topic = xformat("%s/%s/%s", mqtt->config.prefix, panel, path);
    outbound_retain(mqtt, topic, payload);
    free(topic);
}

static void retain_gateway_status(struct mqtt *mqtt, const char *status)
{
    char *topic = gateway_status_topic(mqtt);
    outbound_retain(mqtt, topic, status);
    free(topic);
}

/* The broker may have lost its data, so everything is said again. */
void outbound_start(struct mqtt *mqtt)
{
    for (size_t i = 0; i < mqtt->gateway->station_count; i++)
        mqtt->gateway->stations[i]->readers[CHANNEL_MQTT] = (struct station_reader){0};
    mqtt->statuses_due = mqtt->state_waiting = true;
    mqtt->state_resumed = false;
    retain_gateway_status(mqtt, "online");
}

void outbound_say_offline(struct mqtt *mqtt)
{
    for (size_t i = 0; i < mqtt->gateway->station_count; i++)
        retain_below(mqtt, mqtt->gateway->stations[i]->id, "status", "offline");
    retain_gateway_status(mqtt, "offline");
}

static void queue_statuses(struct mqtt *mqtt)
{
    mqtt->statuses_due = false;
    for (size_t i = 0; i < mqtt->gateway->station_count; i++) {
        struct station *station = mqtt->gateway->stations[i];
        struct station_reader *reader = &station->readers[CHANNEL_MQTT];
        bool is_first = !reader->status_version;
        if (!station_status_changed(station, CHANNEL_MQTT))
            continue;
        json_t *json = station_to_json(station);
        char *info = json_print(json_object_get(json, "info"));
        const char *status = json_get_text(json, "status");
        bool online = strcmp(status, "online") == 0;
        retain_below(mqtt, station->id, "info", info);
        if (is_first || online != reader->online)
            retain_below(mqtt, station->id, "status", status);
        reader->online = online;
        free(info);
        json_decref(json);
    }
}

static void send_events(struct mqtt *mqtt)
{
    struct session *session = &mqtt->session;
    for (char *event;
         has_room(mqtt) && (event = outbox_copy(&mqtt->gateway->outbox, &session->next_event));
         free(event)) {
        char *topic = xformat("%s/%s", mqtt->config.prefix, event);
        publish_acked(mqtt, topic, event + strlen(event) + 1, false, session->next_event++);
        free(topic);
    }
}

static void send_reply(struct mqtt *mqtt, const char *panel, const char *leaf, json_t *json)
{
    char *topic = xformat("%s/%s/%s", mqtt->config.prefix, panel, leaf);
    char *payload = json_print(json);
    publish_acked(mqtt, topic, payload, false, 0);
    free(topic);
    free(payload);
    json_decref(json);
}

static void send_error(struct mqtt *mqtt, const struct notice *notice)
{
    const struct request *request = notice->request;
    json_t *topic = request ? json_text(request->topic)
                            : json_sprintf("%s/%s/%s", mqtt->config.prefix, notice->panel,
                                           json_string_value(notice->body));
    if (request)
        log_warning(notice->panel, "refused %s: %s", request->topic, notice->error->message);
    send_reply(mqtt, notice->panel, "error",
               json_pack("{so so}", "topic", topic, "error", error_to_json(notice->error)));
}

static void send_notice(struct mqtt *mqtt, const struct notice *notice)
{
    const struct request *request = notice->request;
    /* Whoever gave a request_id is waiting for the answer, whatever it is. */
    if (notice->error && !(request && request->request_id) &&
        !throttle_allows(&mqtt->error_replies, clock_now())) {
        atomic_fetch_add(&mqtt->gateway->inboxes[CHANNEL_MQTT].dropped, 1);
    } else if (notice->kind == NOTICE_WITHDRAWN) {
        for (size_t i = 0; i < json_array_size(notice->body); i++)
            retain_below(mqtt, notice->panel, json_string_value(json_array_get(notice->body, i)),
                         "");
    } else if (request && request->kind == REQUEST_COMMAND) {
        send_reply(mqtt, notice->panel, "result",
                   result_to_json(request->request_id, strrchr(request->topic, '/') + 1,
                                  notice->body, notice->error));
    } else if (notice->error) {
        send_error(mqtt, notice);
    }
}

static void send_changes(struct mqtt *mqtt, const struct station *station, json_t *changes)
{
    struct buffer topic = {0};
    const char *path;
    json_t *value;
    buffer_format(&topic, "%s/%s/state/", mqtt->config.prefix, station->id);
    size_t base = topic.size;
    json_object_foreach (changes, path, value) {
        char *payload = json_print_plain(value);
        buffer_truncate(&topic, base);
        buffer_add_text(&topic, path);
        mosquitto_publish(mqtt->session.client, NULL, buffer_text(&topic), (int)strlen(payload),
                          payload, 0, true);
        free(payload);
    }
    buffer_free(&topic);
}

static void set_cork(const struct mqtt *mqtt, int on)
{
    setsockopt(mosquitto_socket(mqtt->session.client), IPPROTO_TCP, TCP_CORK, &on, sizeof on);
}

/* One turn of a round over the stations; short, so that an event never waits long behind it. */
static void send_states(struct mqtt *mqtt)
{
    struct gateway *gateway = mqtt->gateway;
    size_t budget = STATES_PER_TURN;
    if (!mqtt->state_resumed) {
        mqtt->state_station = mqtt->states_in_round = 0;
        bell_silence(&gateway->inboxes[CHANNEL_MQTT].state);
        mqtt->state_sent_at = clock_now();
    }
    set_cork(mqtt, 1); /* many small messages in one segment */
    while (budget && mqtt->state_station < gateway->station_count) {
        struct station *station = gateway->stations[mqtt->state_station];
        json_t *changes = station_changes(station, CHANNEL_MQTT, budget);
        send_changes(mqtt, station, changes);
        budget -= json_object_size(changes);
        mqtt->state_station += budget > 0 || ++mqtt->state_turns % TURNS_PER_STATION == 0;
        json_decref(changes);
    }
    set_cork(mqtt, 0);
    mqtt->states_in_round += STATES_PER_TURN - budget;
    mqtt->state_waiting = mqtt->state_resumed = mqtt->state_station < gateway->station_count;
    if (!budget) /* the station that used it up may have more */
        bell_ring(&gateway->inboxes[CHANNEL_MQTT].state);
}

micros outbound_flush(struct mqtt *mqtt)
{
    struct mailbox *notices = &mqtt->gateway->inboxes[CHANNEL_MQTT].notices;
    send_events(mqtt);
    if (mqtt->statuses_due && !mqtt->backlog.count && !worker_stopping(&mqtt->worker))
        queue_statuses(mqtt);
    for (char *message; has_room(mqtt) && (message = queue_pop(&mqtt->backlog)); free(message))
        publish_acked(mqtt, message, message + strlen(message) + 1, true, 0);
    for (struct notice *notice; has_room(mqtt) && (notice = mailbox_take(notices));
         notice_free(notice))
        send_notice(mqtt, notice);
    if (has_room(mqtt) &&
        (mqtt->backlog.count || (mqtt->statuses_due && !worker_stopping(&mqtt->worker))))
        return 0;
    if (!mqtt->state_waiting || mosquitto_want_write(mqtt->session.client))
        return NEVER;
    micros interval = MAX(STATE_INTERVAL, INTERVAL_PER_STATE * (micros)mqtt->states_in_round);
    micros due =
        mqtt->state_resumed ? 0 : mqtt->state_sent_at + MIN(interval, LONGEST_STATE_INTERVAL);
    if (clock_now() < due)
        return due;
    send_states(mqtt);
    return mqtt->state_resumed ? 0 : NEVER;
}
