/* Each server gets one call at a time, in the order of the inputs. Ordering them by URL would not
 * be enough, since "/on" and "/off" may well switch the same relay. The calls of
 * `hold` buttons have a second queue for each server, so that the 0 which stops a motor never waits
 * for another variable's slow answer. */
#include "http_client/calls.h"

#include "base/json.h"
#include "base/log.h"
#include "gateway/gateway.h"
#include "http_client/hold_calls.h"
#include "value/url.h"

#define RETRY_PAUSE MILLISECONDS(500)
/* A value that has waited this long gives way to a newer one of the same variable. Otherwise a
 * slider could queue so many calls to a slow server that the last one would be too late. */
#define GIVES_WAY_AFTER SECONDS(2)
#define STOPPING "the gateway is stopping or reloading"

enum { RUNNING_LIMIT = 32, WAITING_LIMIT = 256 /* for each server */ };

struct open_call {
    struct queued_message *queued;
    struct transfer *transfer; /* or NULL */
    micros taken_at, retries_at;
    bool may_have_arrived;
    bool has_successor; /* a newer value of the same variable is waiting */
    char *failure;      /* of the last try, or NULL */
};

struct server {
    char *name;
    struct queue calls; /* oldest first; only the first can have a transfer */
};

struct calls {
    struct slot *slot;
    struct transfers *transfers;
    struct url_polls *polls;
    struct queue servers;
    /* Ends of holds that have failed. Each is repeated for as long as it takes, so it waits for
     * that here, where it does not keep other calls from its server. */
    struct queue resting;
    json_t *pressed; /* see hold_calls.h */
    size_t running;
    bool is_leaving, is_flushed;
};

struct calls *calls_new(struct slot *slot, struct transfers *transfers, struct url_polls *polls)
{
    struct calls *calls = xalloc(sizeof *calls);
    *calls = (struct calls){slot, transfers, polls, .pressed = json_object()};
    return calls;
}

static struct panel_handle *handle_of(const struct calls *calls, const struct open_call *call)
{
    return gateway_find(calls->slot->gateway, call->queued->panel, NULL);
}

static enum target_kind kind_of(const struct open_call *call)
{
    return call->queued->message.kind;
}

static void free_call(struct open_call *call)
{
    queued_message_free(call->queued);
    free(call->failure);
    free(call);
}

/* The engine sends the end of a hold again until it is delivered, so that is never reported as
 * dropped. */
static void close_call(struct calls *calls, struct open_call *call, const char *failure)
{
    struct panel_handle *handle = handle_of(calls, call);
    const struct target_message *message = &call->queued->message;
    enum delivery delivery = call->may_have_arrived ? DELIVERY_UNKNOWN : DELIVERY_FAILED;
    if (failure && handle && message->kind != TARGET_HOLD_END) {
        char *reason =
            xformat("%s%s", failure, call->may_have_arrived ? "; it may have arrived" : "");
        panel_handle_drop_message(handle, message, reason);
        free(reason);
    }
    if (handle)
        panel_handle_note_delivery(handle, message, failure ? delivery : DELIVERY_DONE);
    url_polls_note_call(calls->polls, call->queued,
                        !failure || (call->may_have_arrived && message->kind != TARGET_HOLD_END));
    free_call(call);
}

/* The engine has no word for an end that can never be sent, so it is told to stop trying. */
static void give_up_hold(struct calls *calls, struct open_call *call)
{
    const char *reason =
        "it ends a press, but its URL has left the configuration; check the device";
    struct panel_handle *handle = handle_of(calls, call);
    const struct target_message *message = &call->queued->message;
    struct error ignored;
    if (handle) {
        struct request *request = request_new_delivery(message, DELIVERY_DONE);
        panel_handle_drop_message(handle, message, reason);
        if (!panel_handle_submit(handle, request, &ignored))
            request_free(request);
    } else {
        log_warning(call->queued->panel, "the message to %s is dropped: %s", message->topic,
                    reason);
    }
    free_call(call);
}

static struct server *server_for(struct calls *calls, const struct open_call *call)
{
    bool is_hold = kind_of(call) == TARGET_HOLD || kind_of(call) == TARGET_HOLD_END;
    char *host = url_server(json_get_text(call->queued->message.call, "url"));
    char *name = xformat("%s%s", host, is_hold ? " for holds" : "");
    free(host);
    for (size_t i = 0; i < calls->servers.count; i++) {
        struct server *server = queue_at(&calls->servers, i);
        if (strcmp(server->name, name) == 0) {
            free(name);
            return server;
        }
    }
    struct server *server = xalloc(sizeof *server);
    server->name = name;
    queue_push(&calls->servers, server);
    return server;
}

static void enqueue(struct calls *calls, struct open_call *call)
{
    struct queue *waiting = &server_for(calls, call)->calls;
    if (waiting->count >= WAITING_LIMIT && kind_of(call) != TARGET_HOLD_END) {
        close_call(calls, call, "too many are waiting; give the variable a throttle_ms");
        return;
    }
    for (size_t i = 0; kind_of(call) == TARGET_VALUE && i < waiting->count; i++) {
        struct open_call *earlier = queue_at(waiting, i);
        earlier->has_successor |=
            kind_of(earlier) == TARGET_VALUE &&
            text_starts_with(call->queued->message.path, "var/") &&
            strcmp(earlier->queued->panel, call->queued->panel) == 0 &&
            strcmp(earlier->queued->message.path, call->queued->message.path) == 0;
    }
    if (kind_of(call) == TARGET_HOLD)
        hold_calls_remember(calls->pressed, call->queued);
    url_polls_note_input(calls->polls, call->queued);
    queue_push(waiting, call);
}

/* The name of a URL lacks its query, which often says which relay is meant. */
static bool has_precedence(const struct calls *calls, const struct queued_message *queued)
{
    struct target_message whole = queued->message;
    whole.topic = (char *)json_get_text(whole.call, "url");
    return precedence_admit(&calls->slot->precedence, queued->panel, &whole, clock_now());
}

static void take_new(struct calls *calls)
{
    for (struct queued_message *queued; (queued = mailbox_take(&calls->slot->target_messages));) {
        struct open_call *call = xalloc(sizeof *call);
        *call = (struct open_call){queued, .taken_at = clock_now()};
        if (kind_of(call) == TARGET_HOLD_END &&
            !hold_calls_complete(calls->pressed, calls->slot->gateway, queued))
            give_up_hold(calls, call);
        else if (calls->is_leaving && kind_of(call) == TARGET_HOLD)
            close_call(calls, call, STOPPING); /* nobody would be there to send its 0 */
        else if (!has_precedence(calls, queued))
            close_call(calls, call,
                       "another control has sent to it since, and that input may be newer");
        else
            enqueue(calls, call);
    }
}

static void start_transfer(struct calls *calls, struct open_call *call)
{
    const struct target_message *message = &call->queued->message;
    const char *method = json_get_text(message->call, "method");
    char *url =
        url_fill(json_get_text(message->call, "url"), json_get_text(message->call, "value"));
    const struct transfer_request request = {url,
                                             method,
                                             json_object_get(message->call, "headers"),
                                             strcmp(method, "GET") == 0 ? NULL : message->payload,
                                             call->queued->deadline,
                                             .is_once_only = true};
    call->transfer = transfer_start(calls->transfers, &request);
    calls->running++;
    free(url);
}

static void end_transfer(struct calls *calls, struct open_call *call)
{
    const struct transfer *transfer = call->transfer;
    bool was_turned_away = transfer->status >= 400 && transfer->status < 500;
    call->may_have_arrived |= transfer->was_sent && !was_turned_away;
    free(call->failure);
    call->failure = *transfer->failure ? xstrdup(transfer->failure) : NULL;
    call->retries_at = clock_now() + RETRY_PAUSE;
    transfer_free(call->transfer);
    call->transfer = NULL;
    calls->running--;
}

static void take_answer(struct calls *calls, struct server *server)
{
    struct open_call *call = queue_at(&server->calls, 0);
    bool is_refused = transfer_is_refused(call->transfer);
    bool is_redirected = call->transfer->status / 100 == 3;
    bool is_spent = call->transfer->was_sent && kind_of(call) != TARGET_VALUE;
    end_transfer(calls, call);
    if (call->failure && kind_of(call) == TARGET_HOLD_END) {
        log_warning(call->queued->panel, "the call to %s has failed: %s",
                    call->queued->message.topic, call->failure);
        if (is_refused) /* a reload may have brought new credentials since the press */
            hold_calls_forget(calls->pressed, call->queued);
        queue_push(&calls->resting, queue_pop(&server->calls));
    } else if (!call->failure || is_refused || is_redirected || is_spent) {
        close_call(calls, queue_pop(&server->calls), call->failure);
    }
}

/* Ends the calls at the front that will not be sent, and returns the next one that may, or NULL. */
static struct open_call *first_valid(struct calls *calls, struct server *server, micros now)
{
    for (struct open_call *call; (call = queue_at(&server->calls, 0));) {
        bool is_late = now >= call->queued->deadline;
        bool gives_way = call->has_successor && now >= call->taken_at + GIVES_WAY_AFTER;
        if (call->transfer || (!is_late && !gives_way))
            return call;
        queue_pop(&server->calls);
        if (kind_of(call) == TARGET_HOLD_END)
            queue_push(&calls->resting, call);
        else if (gives_way)
            close_call(calls, call, "the server is slow or away, and a newer value is waiting");
        else
            close_call(calls, call,
                       call->failure ? call->failure : "earlier calls have taken all of its 10 s");
    }
    return NULL;
}

static micros serve(struct calls *calls, struct server *server)
{
    struct open_call *call = queue_at(&server->calls, 0);
    if (call && call->transfer && call->transfer->is_done)
        take_answer(calls, server);
    micros now = clock_now();
    call = first_valid(calls, server, now);
    if (!call || call->transfer)
        return NEVER;
    if (now < call->retries_at)
        return MIN(call->retries_at, call->queued->deadline);
    /* Servers that are dead may take all places, and a 0 must not wait for those. */
    if (calls->running >= RUNNING_LIMIT && kind_of(call) != TARGET_HOLD_END)
        return MIN(now + RETRY_PAUSE, call->queued->deadline);
    start_transfer(calls, call);
    return NEVER;
}

/* The engine knows whether the button has been pressed again since, so the 0 goes back to it. If
 * its panel has left the configuration, nobody else would send it again. */
static void wake_resting(struct calls *calls)
{
    micros now = clock_now();
    for (size_t left = calls->resting.count; left; left--) {
        struct open_call *call = queue_pop(&calls->resting);
        if (now < call->retries_at) {
            queue_push(&calls->resting, call);
        } else if (handle_of(calls, call)) {
            close_call(calls, call, "it has failed");
        } else {
            call->queued->deadline = now + TARGET_MESSAGE_LIFETIME;
            enqueue(calls, call);
        }
    }
}

static void free_server(struct server *server)
{
    queue_free(&server->calls);
    free(server->name);
    free(server);
}

static bool is_any_panel_flushing(const struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->handle_count; i++)
        if (atomic_load(&gateway->handles[i]->is_flushing))
            return true;
    return false;
}

micros calls_tick(struct calls *calls)
{
    micros wake = NEVER;
    calls->is_flushed = calls->is_leaving && !is_any_panel_flushing(calls->slot->gateway);
    take_new(calls);
    wake_resting(calls);
    for (size_t left = calls->servers.count; left; left--) {
        struct server *server = queue_pop(&calls->servers);
        micros due_at = serve(calls, server);
        wake = MIN(wake, due_at);
        if (server->calls.count)
            queue_push(&calls->servers, server);
        else
            free_server(server);
    }
    for (size_t i = 0; i < calls->resting.count; i++) {
        const struct open_call *call = queue_at(&calls->resting, i);
        wake = MIN(wake, call->retries_at);
    }
    return wake;
}

void calls_leave(struct calls *calls)
{
    const struct gateway *gateway = calls->slot->gateway;
    take_new(calls);
    calls->is_leaving = true;
    for (size_t i = 0; i < gateway->handle_count; i++)
        if (gateway->handles[i]->spec->url_names.count)
            panel_handle_flush(gateway->handles[i]);
}

bool calls_are_finished(const struct calls *calls)
{
    return calls->is_flushed && !calls->servers.count && !calls->resting.count;
}

void calls_free(struct calls *calls)
{
    take_new(calls);
    for (struct server *server; (server = queue_pop(&calls->servers)); free_server(server)) {
        for (struct open_call *call; (call = queue_pop(&server->calls));) {
            if (call->transfer)
                end_transfer(calls, call);
            close_call(calls, call, STOPPING);
        }
    }
    for (struct open_call *call; (call = queue_pop(&calls->resting));)
        close_call(calls, call, STOPPING);
    queue_free(&calls->servers);
    queue_free(&calls->resting);
    json_decref(calls->pressed);
    free(calls);
}
