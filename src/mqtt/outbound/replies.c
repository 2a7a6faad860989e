#include "mqtt/outbound/replies.h"

#include "base/json.h"
#include "base/log.h"
#include "mqtt/core/topics.h"

/* A notice may make two replies, and the second may find no room. */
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
static void send_below(struct replies *replies, const struct notice *notice, const char *leaf,
                       json_t *json)
{
    char *topic = topic_of_panel(replies->prefix, notice->panel, leaf);
    if (!wants_response_on(notice->request, topic)) /* which then gets the result anyway */
        send_json(replies, topic, json, (struct buffer){0});
    free(topic);
    json_decref(json);
}

static json_t *result_of(const struct notice *notice)
{
    const struct request *request = notice->request;
    const char *command =
        request->kind == REQUEST_COMMAND ? strrchr(request->topic, '/') + 1 : "set";
    return result_to_json(request->request_id, command, notice->body, notice->error);
}

static json_t *error_of(const struct replies *replies, const struct notice *notice)
{
    const struct request *request = notice->request;
    json_t *topic = request ? json_text(request->topic)
                            : json_sprintf("%s/%s/%s", replies->prefix, notice->panel,
                                           json_string_value(notice->body));
    return json_pack("{so so}", "topic", topic, "error", error_to_json(notice->error));
}

static void withdraw(struct replies *replies, const struct notice *notice)
{
    for (size_t i = 0; i < json_array_size(notice->body); i++) {
        const char *path = json_string_value(json_array_get(notice->body, i));
        char *topic = topic_of_panel(replies->prefix, notice->panel, path);
        publisher_retain(replies->publisher, topic, "");
        free(topic);
    }
}

/* Whoever gave a request_id or a response topic is waiting, so that answer is never held back. */
static bool is_throttled(struct replies *replies, const struct notice *notice)
{
    const struct request *request = notice->request;
    if (!notice->error || (request && (request->request_id || request->response_topic)))
        return false;
    return !throttle_allows(&replies->errors, clock_now());
}

static void answer(struct replies *replies, const struct notice *notice)
{
    const struct request *request = notice->request;
    if (request && request->response_topic) {
        json_t *result = result_of(notice);
        send_json(replies, request->response_topic, result, request->correlation);
        json_decref(result);
    }
    if (request && request->kind == REQUEST_COMMAND) {
        send_below(replies, notice, "result", result_of(notice));
    } else if (notice->error) {
        if (request)
            log_warning(notice->panel, "refused %s: %s", request->topic, notice->error->message);
        send_below(replies, notice, "error", error_of(replies, notice));
    }
}

bool replies_send(struct replies *replies)
{
    struct mailbox *notices = &replies->inbox->notices;
    while (mailbox_count(notices)) {
        if (!publisher_room(replies->publisher))
            return true;
        struct notice *notice = mailbox_take(notices);
        if (is_throttled(replies, notice))
            atomic_fetch_add(&replies->inbox->dropped, 1);
        else if (notice->kind == NOTICE_WITHDRAWN)
            withdraw(replies, notice);
        else
            answer(replies, notice);
        notice_free(notice);
    }
    return false;
}
