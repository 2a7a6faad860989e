#include "http_client/url_polls.h"

#include "base/json.h"
#include "base/log.h"
#include "gateway/followers.h"
#include "gateway/gateway.h"
#include "value/url.h"

#define ANSWER_TIME SECONDS(10)
/* Some devices show a new state only a while after they have answered the call. So they are asked
 * at once, and then FOLLOW_UPS times with this pause, all within the usual `settle_ms`. */
#define FOLLOW_UP_PAUSE MILLISECONDS(700)

enum { FOLLOW_UPS = 2, RUNNING_LIMIT = 64, RUNNING_LIMIT_PER_SERVER = 2 };

struct listener {
    struct follower follower;
    uint64_t message_id; /* of its newest input */
    micros valid_from;   /* it ignores the answer to a request that was started before this */
};

struct poll {
    const char *url, *name; /* borrowed from the first variable, like the headers */
    const json_t *headers;
    char *server;
    struct listener *listeners;
    size_t listener_count;
    bool is_secret;
    micros every, started_at, due_at;
    unsigned follow_ups;
    struct transfer *transfer; /* or NULL */
    char *failure;             /* of the last request, or NULL */
};

struct url_polls {
    struct slot *slot;
    struct transfers *transfers;
    unsigned generation;
    struct evaluator *evaluator;
    struct queue list; /* the one that was started longest ago comes first */
    size_t running;
    json_t *running_by_server;
};

struct url_polls *url_polls_new(struct slot *slot, struct transfers *transfers)
{
    struct url_polls *polls = xalloc(sizeof *polls);
    *polls = (struct url_polls){slot, transfers, .running_by_server = json_object()};
    return polls;
}

static void count_running(struct url_polls *polls, const struct poll *poll, int change)
{
    json_int_t count = json_get_integer(polls->running_by_server, poll->server) + change;
    json_object_set_new(polls->running_by_server, poll->server, json_integer(count));
    polls->running += (size_t)change;
}

static void end_transfer(struct url_polls *polls, struct poll *poll)
{
    if (poll->transfer)
        count_running(polls, poll, -1);
    transfer_free(poll->transfer);
    poll->transfer = NULL;
}

/* This touches nothing that is borrowed, since a reload may have freed that. */
static void clear(struct url_polls *polls)
{
    for (struct poll *poll; (poll = queue_pop(&polls->list)); free(poll)) {
        end_transfer(polls, poll);
        free(poll->server);
        free(poll->listeners);
        free(poll->failure);
    }
    json_object_clear(polls->running_by_server);
    evaluator_free(polls->evaluator);
    polls->evaluator = NULL;
}

void url_polls_free(struct url_polls *polls)
{
    clear(polls);
    queue_free(&polls->list);
    json_decref(polls->running_by_server);
    free(polls);
}

/* `known` has the index of each request so far. */
static struct poll *poll_for(struct url_polls *polls, json_t *known,
                             const struct variable *variable)
{
    const json_t *headers = variable->source_headers;
    char *printed = headers ? json_dumps(headers, JSON_SORT_KEYS) : xstrdup("{}");
    char *key = xformat("%s %s", variable->source_url, printed);
    if (!json_object_get(known, key)) {
        struct poll *poll = xalloc(sizeof *poll);
        *poll = (struct poll){variable->source_url, variable->source_topic, headers,
                              url_server(variable->source_url), .every = NEVER};
        json_object_set_new(known, key, json_integer((json_int_t)polls->list.count));
        queue_push(&polls->list, poll);
    }
    size_t index = (size_t)json_get_integer(known, key);
    free(key);
    free(printed);
    return queue_at(&polls->list, index);
}

static void add_listener(struct url_polls *polls, json_t *known, struct panel_handle *handle,
                         size_t index)
{
    const struct variable *variable = &handle->spec->dialect.variables[index];
    struct poll *poll = poll_for(polls, known, variable);
    poll->listeners = xgrow(poll->listeners, poll->listener_count, sizeof *poll->listeners);
    struct listener *listener = &poll->listeners[poll->listener_count++];
    *listener = (struct listener){0};
    follower_init(&listener->follower, handle, index, &polls->evaluator);
    poll->is_secret |= listener->follower.is_secret;
    poll->every = MIN(poll->every, variable->source_every);
}

void url_polls_refresh(struct url_polls *polls)
{
    const struct gateway *gateway = polls->slot->gateway;
    if (polls->generation == gateway->generation)
        return;
    json_t *known = json_object();
    clear(polls);
    polls->generation = gateway->generation;
    for (size_t n = 0; n < gateway->handle_count; n++) {
        struct panel_handle *handle = gateway->handles[n];
        for (size_t i = 0; i < spec_variable_count(handle->spec); i++)
            if (handle->spec->dialect.variables[i].source_url)
                add_listener(polls, known, handle, i);
    }
    json_decref(known);
}

static bool is_about(const struct listener *listener, const struct queued_message *queued)
{
    const char *path = queued->message.path;
    return text_starts_with(path, "var/") &&
           strcmp(path + strlen("var/"), listener->follower.variable->name) == 0 &&
           strcmp(queued->panel, listener->follower.handle->id) == 0;
}

static struct listener *listener_for(const struct poll *poll, const struct queued_message *queued)
{
    for (size_t i = 0; i < poll->listener_count; i++)
        if (is_about(&poll->listeners[i], queued))
            return &poll->listeners[i];
    return NULL;
}

void url_polls_note_input(struct url_polls *polls, const struct queued_message *queued)
{
    for (size_t i = 0; i < polls->list.count; i++) {
        struct listener *listener = listener_for(queue_at(&polls->list, i), queued);
        if (listener) {
            listener->message_id = queued->message.id;
            listener->valid_from = NEVER;
        }
    }
}

void url_polls_note_call(struct url_polls *polls, const struct queued_message *queued,
                         bool may_have_acted)
{
    char *server = url_server(queued->message.topic);
    for (size_t i = 0; i < polls->list.count; i++) {
        struct poll *poll = queue_at(&polls->list, i);
        struct listener *listener = listener_for(poll, queued);
        bool is_newest = listener && listener->message_id == queued->message.id;
        if (is_newest)
            listener->valid_from = clock_now();
        if (is_newest && may_have_acted)
            end_transfer(polls, poll); /* a slow answer would hold up the one that counts */
        if (may_have_acted && (listener || strcmp(poll->server, server) == 0)) {
            poll->due_at = 0;
            poll->follow_ups = FOLLOW_UPS;
        }
    }
    free(server);
}

/* Messages to topics do not pass through this adapter, so then any input on the panel counts. */
static bool may_predate_input(const struct poll *poll, const struct follower *follower)
{
    const struct target *target = &follower->variable->target;
    return target->topic && !target->url &&
           atomic_load(&follower->handle->last_input_at) > poll->started_at;
}

static void submit(const struct url_polls *polls, struct follower *follower,
                   struct source_message *message)
{
    struct error error;
    struct request *request = follower_take(follower, message, &error);
    if (!request)
        return;
    request->reply_to = &polls->slot->inbox;
    if (request->item_count && panel_handle_submit(follower->handle, request, &error)) {
        panel_wake(follower->handle->panel);
        return;
    }
    metric_add(&follower->handle->metrics, METRIC_ERRORS, 1);
    log_warning(follower->handle->id, "refused %s: %s", message->topic,
                message->is_secret ? "the answer cannot be used" : error.message);
    request_free(request);
}

static void take_value(const struct url_polls *polls, struct poll *poll)
{
    const struct buffer *answer = &poll->transfer->answer;
    struct source_message message = {polls->evaluator, poll->name, buffer_text(answer),
                                     answer->size, .is_secret = poll->is_secret};
    source_message_open(&message);
    for (size_t i = 0; i < poll->listener_count; i++) {
        struct listener *listener = &poll->listeners[i];
        if (may_predate_input(poll, &listener->follower))
            poll->due_at = MIN(poll->due_at, clock_now() + FOLLOW_UP_PAUSE);
        else if (poll->started_at >= listener->valid_from)
            submit(polls, &listener->follower, &message);
    }
    source_message_close(&message);
}

static void take_answer(struct url_polls *polls, struct poll *poll)
{
    const char *failure = poll->transfer->failure;
    const char *panel = poll->listeners[0].follower.handle->id;
    if (*failure && (!poll->failure || strcmp(poll->failure, failure) != 0))
        log_warning(panel, "the source %s cannot be read: %s", poll->name, failure);
    else if (!*failure && poll->failure)
        log_info(panel, "the source %s answers again", poll->name);
    free(poll->failure);
    poll->failure = *failure ? xstrdup(failure) : NULL;
    for (size_t i = 0; *failure && i < poll->listener_count; i++)
        follower_fail(&poll->listeners[i].follower, failure);
    if (!*failure)
        take_value(polls, poll);
    end_transfer(polls, poll);
}

/* Sources that have failed get only half of the places, so that dead ones cannot take them all. */
static bool has_room(const struct url_polls *polls, const struct poll *poll)
{
    return polls->running < (poll->failure ? RUNNING_LIMIT / 2 : RUNNING_LIMIT) &&
           json_get_integer(polls->running_by_server, poll->server) < RUNNING_LIMIT_PER_SERVER;
}

static void start(struct url_polls *polls, struct poll *poll, micros now)
{
    const struct transfer_request request = {poll->url, "GET", poll->headers,
                                             .deadline = now + ANSWER_TIME, .keeps_answer = true};
    poll->transfer = transfer_start(polls->transfers, &request);
    poll->started_at = now;
    poll->due_at = now + (poll->follow_ups ? MIN(FOLLOW_UP_PAUSE, poll->every) : poll->every);
    poll->follow_ups -= poll->follow_ups > 0;
    count_running(polls, poll, 1);
}

/* Only writes that the engine has refused are answered. */
static void log_refusals(const struct url_polls *polls)
{
    struct mailbox *inbox = &polls->slot->inbox.notifications;
    for (struct notification *answer; (answer = mailbox_take(inbox)); notification_free(answer))
        if (answer->error && answer->request)
            log_warning(answer->panel, "refused %s: %s", answer->request->topic,
                        answer->error->message);
}

micros url_polls_tick(struct url_polls *polls)
{
    struct queue started = {0};
    micros wake = NEVER;
    log_refusals(polls);
    for (size_t i = 0; i < polls->list.count; i++) {
        struct poll *poll = queue_at(&polls->list, i);
        if (poll->transfer && poll->transfer->is_done)
            take_answer(polls, poll);
    }
    micros now = clock_now();
    for (size_t left = polls->list.count; left; left--) {
        struct poll *poll = queue_pop(&polls->list);
        bool starts = !poll->transfer && now >= poll->due_at && has_room(polls, poll);
        if (starts)
            start(polls, poll, now);
        else if (!poll->transfer && now < poll->due_at)
            wake = MIN(wake, poll->due_at);
        queue_push(starts ? &started : &polls->list, poll);
    }
    while (started.count)
        queue_push(&polls->list, queue_pop(&started));
    queue_free(&started);
    return wake;
}
