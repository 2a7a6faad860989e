#include "mqtt/outbound/replies.h"

#include "base/json.h"
#include "base/log.h"
#include "mqtt/core/topics.h"

/* One notification may cause two replies. The second may find no room, and is then queued. */
static void send_json(struct replies *replies, const char *topic, const json_t *json,
                      struct buffer correlation)
{
    char *payload = json_print(json);
    const struct publication reply = {PUBLICATION_REPLY, topic, payload, correlation};
    publisher_send_or_queue(replies->publisher, &reply);
    free(payload);
}

static bool wants_response_on(const struct request *request, const char *topic)
{
    return request && request->response_topic && strcmp(request->response_topic, topic) == 0;
}

/* Takes over the JSON. */
static void send_below(struct replies *replies, const struct notification *notification,
                       const char *leaf, json_t *json)
{
    char *topic = topic_of_panel(replies->prefix, notification->panel, leaf);
    if (!wants_response_on(notification->request, topic)) /* that topic gets the result anyway */
        send_json(replies, topic, json, (struct buffer){0});
    free(topic);
    json_decref(json);
}

static json_t *result_of(const struct notification *notification)
{
    const struct request *request = notification->request;
    const char *command =
        request->kind == REQUEST_COMMAND ? strrchr(request->topic, '/') + 1 : "set";
    return result_to_json(request->request_id, command, notification->body, notification->error);
}

static json_t *error_of(const struct replies *replies, const struct notification *notification)
{
    const struct request *request = notification->request;
    json_t *topic = request ? json_text(request->topic)
                            : json_sprintf("%s/%s/%s", replies->prefix, notification->panel,
                                           json_string_value(notification->body));
    return json_pack("{so so}", "topic", topic, "error", error_to_json(notification->error));
}

static void withdraw(struct replies *replies, const struct notification *notification)
{
    for (size_t i = 0; i < json_array_size(notification->body); i++) {
        const char *path = json_string_value(json_array_get(notification->body, i));
        char *topic = topic_of_panel(replies->prefix, notification->panel, path);
        publisher_retain(replies->publisher, topic, "");
        free(topic);
    }
}

/* Whoever gave a request_id or a response topic is waiting, so that answer is never held back. */
static bool is_throttled(struct replies *replies, const struct notification *notification)
{
    const struct request *request = notification->request;
    if (!notification->error || (request && (request->request_id || request->response_topic)))
        return false;
    return !throttle_allows(&replies->errors, clock_now());
}

static void answer(struct replies *replies, const struct notification *notification)
{
    const struct request *request = notification->request;
    if (request && request->response_topic) {
        json_t *result = result_of(notification);
        send_json(replies, request->response_topic, result, request->correlation);
        json_decref(result);
    }
    if (request && request->kind == REQUEST_COMMAND) {
        send_below(replies, notification, "result", result_of(notification));
    } else if (notification->error) {
        if (request)
            log_warning(notification->panel, "refused %s: %s", request->topic,
                        notification->error->message);
        send_below(replies, notification, "error", error_of(replies, notification));
    }
}

bool replies_send(struct replies *replies)
{
    struct mailbox *notifications = &replies->inbox->notifications;
    while (mailbox_count(notifications)) {
        if (!publisher_room(replies->publisher))
            return true;
        struct notification *notification = mailbox_take(notifications);
        if (is_throttled(replies, notification))
            atomic_fetch_add(&replies->inbox->dropped, 1);
        else if (notification->kind == NOTIFICATION_WITHDRAWN)
            withdraw(replies, notification);
        else
            answer(replies, notification);
        notification_free(notification);
    }
    return false;
}
