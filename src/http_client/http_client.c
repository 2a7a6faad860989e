/* The gateway as an HTTP client: it switches devices, asks for their state, and delivers webhooks.
 *
 * Servers may be slow or dead, so no request is ever waited for. One thread runs all of them side
 * by side, and it exists only while the configuration has a URL or a webhook.
 *
 *     target messages --> calls.c ----+
 *     requests <----- url_polls.c ----+--> transfers.c --> libcurl
 *     the journal ------> webhooks.c -+
 *
 * For example, a switch on a panel has a relay's URLs as its target and its source, and there is a
 * webhook. The operator turns the switch on.
 *
 *   1. The engine posts a target message. calls.c sends it once that server's earlier calls have
 *      ended, and tells the engine of the answer.
 *   2. url_polls.c gives up a request for the relay's state that was already under way, since its
 *      answer may be from before the input. It asks again, and the new answer confirms the input.
 *   3. Within a second the event is on the disk, in the journal. webhooks.c POSTs it, and after the
 *      answer positions.c stores its id.
 *
 * hold_calls.c finds the URL for the end of a held button, and webhook_config.c has the keys. */
#include "http_client/http_client.h"

#include "gateway/gateway.h"
#include "http_client/calls.h"
#include "http_client/positions.h"
#include "http_client/webhook_config.h"
#include "http_client/webhooks.h"

/* How long a stop waits for the last calls and answers. */
#define LEAVING_TIME SECONDS(1)

struct http_client {
    struct slot *slot;
    struct worker worker;
    struct transfers *transfers;
    struct url_polls *polls;
    struct calls *calls;
    struct webhooks *webhooks;
    micros leaves_at; /* NEVER until it is asked to stop */
};

/* Returns false when it is time to end. */
static bool take_turn(struct http_client *client, micros *wake)
{
    if (client->leaves_at == NEVER && worker_stopping(&client->worker)) {
        client->leaves_at = clock_now() + LEAVING_TIME;
        calls_leave(client->calls);
    }
    bool is_leaving = client->leaves_at != NEVER;
    url_polls_refresh(client->polls);
    micros calls_at = calls_tick(client->calls);
    micros polls_at = is_leaving ? client->leaves_at : url_polls_tick(client->polls);
    micros webhooks_at = webhooks_tick(client->webhooks, is_leaving);
    *wake = MIN(calls_at, MIN(polls_at, webhooks_at));
    bool is_idle = calls_are_finished(client->calls) && !webhooks_await_answer(client->webhooks);
    return !is_idle && clock_now() < client->leaves_at;
}

static void *run(void *context)
{
    struct http_client *client = context;
    struct gateway *gateway = client->slot->gateway;
    struct wakeup *news = &client->slot->inbox.news;
    micros wake;
    gateway_lock(gateway);
    while (take_turn(client, &wake)) {
        gateway_unlock(gateway);
        transfers_wait(client->transfers, &client->worker, news->fd, wake);
        wakeup_clear(news);
        transfers_run(client->transfers);
        gateway_lock(gateway);
    }
    calls_free(client->calls);
    url_polls_free(client->polls);
    webhooks_free(client->webhooks);
    gateway_unlock(gateway);
    transfers_free(client->transfers);
    return NULL;
}

/* The settings are the list of webhooks. Sources and targets are in the panels' specs. */
static bool read_config(struct config *config, void **settings, struct error *error)
{
    json_t *webhooks = webhook_config_read(config, error);
    if (!webhooks)
        return false;
    bool is_needed = json_array_size(webhooks) > 0;
    for (size_t i = 0; i < config->panel_count; i++)
        is_needed |= config->panels[i]->url_names.count > 0;
    if (is_needed)
        *settings = webhooks;
    else
        json_decref(webhooks);
    return true;
}

static void free_settings(void *settings)
{
    json_decref(settings);
}

/* A new webhook gets its position before the panels start, so that it misses none of their entries.
 */
static void configure(struct slot *slot, const void *settings)
{
    positions_settle(slot->gateway, settings, INT64_MAX);
}

static bool start(struct slot *slot, const void *settings, void **instance, struct error *error)
{
    struct http_client *client = xalloc(sizeof *client);
    (void)error;
    client->slot = slot;
    client->leaves_at = NEVER;
    client->transfers = transfers_new();
    client->polls = url_polls_new(slot, client->transfers);
    client->calls = calls_new(slot, client->transfers, client->polls);
    client->webhooks = webhooks_new(slot, client->transfers, settings);
    inbox_open(&slot->inbox);
    worker_init(&client->worker, "http-client");
    worker_start(&client->worker, run, client);
    *instance = client;
    return true;
}

static void ask_to_stop(void *instance)
{
    struct http_client *client = instance;
    worker_ask_to_stop(&client->worker);
}

static void stop(void *instance)
{
    struct http_client *client = instance;
    worker_stop(&client->worker);
    worker_destroy(&client->worker);
    inbox_close(&client->slot->inbox);
    free(client);
}

const struct adapter http_client_adapter = {
    .name = "webhooks",
    .title = "The HTTP client",
    .keys = webhook_top_keys,
    .read = read_config,
    .free_settings = free_settings,
    .reads_panels = true,
    .needs = {.descriptors = 8, .threads = 2}, /* with one request, and its name look-up */
    .configure = configure,
    .start = start,
    .ask_to_stop = ask_to_stop,
    .stop = stop,
    .describe = webhooks_describe,
    .add_metrics = webhooks_add_metrics,
    .follows_journal = true,
    .calls_urls = true,
};
