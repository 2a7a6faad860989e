#include "http_client/webhooks.h"

#include "base/json.h"
#include "base/log.h"
#include "gateway/journal.h"
#include "gateway/state/prometheus.h"
#include "http_client/positions.h"
#include "value/url.h"

#define ANSWER_TIME SECONDS(10)
#define FIRST_PAUSE MILLISECONDS(500)
#define LONGEST_PAUSE SECONDS(60)
#define STORE_POLL MILLISECONDS(200)

struct webhook {
    const json_t *json;
    char *server;
    size_t index;
    int64_t position;
    struct transfer *transfer; /* or NULL */
    int64_t sent_id;
    micros pause, resumes_at;
    char *reason; /* why the last try has failed, or NULL */
    json_int_t delivered, refused, failures;
};

struct webhooks {
    struct slot *slot;
    struct transfers *transfers;
    json_t *json;
    struct webhook *list;
    size_t count;
    int64_t start_id; /* entries after this one were made since the start */
    bool has_positions;
};

static void publish_status(const struct webhooks *webhooks)
{
    json_t *list = json_array();
    for (const struct webhook *hook = webhooks->list; hook < webhooks->list + webhooks->count;
         hook++)
        json_array_append_new(
            list,
            json_pack("{ss ss ss? so? sI sI sI}", "url", hook->server, "status",
                      hook->reason ? "failing" : "ok", "reason", hook->reason, "position",
                      webhooks->has_positions ? json_integer(hook->position) : NULL, "delivered",
                      hook->delivered, "refused", hook->refused, "failures", hook->failures));
    status_box_set(&webhooks->slot->status, list);
}

struct webhooks *webhooks_new(struct slot *slot, struct transfers *transfers, const json_t *list)
{
    struct webhooks *webhooks = xalloc(sizeof *webhooks);
    size_t count = json_array_size(list);
    *webhooks = (struct webhooks){slot,
                                  transfers,
                                  json_deep_copy(list),
                                  xalloc(count * sizeof(struct webhook)),
                                  count,
                                  clock_unix_ms() * JOURNAL_IDS_PER_MS - 1};
    for (size_t i = 0; i < count; i++) {
        const json_t *json = json_array_get(webhooks->json, i);
        webhooks->list[i] = (struct webhook){json, url_server(json_get_text(json, "url")), i};
    }
    publish_status(webhooks);
    return webhooks;
}

void webhooks_free(struct webhooks *webhooks)
{
    for (size_t i = 0; i < webhooks->count; i++) {
        transfer_free(webhooks->list[i].transfer);
        free(webhooks->list[i].server);
        free(webhooks->list[i].reason);
    }
    status_box_set(&webhooks->slot->status, NULL);
    json_decref(webhooks->json);
    free(webhooks->list);
    free(webhooks);
}

static void pause_after(struct webhook *hook, const char *reason)
{
    if (!hook->reason || strcmp(hook->reason, reason) != 0)
        log_warning("webhooks", "webhooks[%zu] at %s is tried again later: %s", hook->index,
                    hook->server, reason);
    free(hook->reason);
    hook->reason = xstrdup(reason);
    hook->failures++;
    hook->pause = MIN(MAX(2 * hook->pause, FIRST_PAUSE), LONGEST_PAUSE);
    hook->resumes_at = clock_now() + hook->pause;
}

static void take_answer(const struct webhooks *webhooks, struct webhook *hook)
{
    const struct transfer *transfer = hook->transfer;
    /* Wrong credentials are no fault of the entry, and somebody can correct them. */
    bool is_refused =
        transfer_is_refused(transfer) && transfer->status != 401 && transfer->status != 403;
    if (*transfer->failure && !is_refused) {
        pause_after(hook, transfer->failure);
        return;
    }
    if (is_refused)
        log_warning("webhooks", "webhooks[%zu] at %s: the entry %lld is passed over: %s",
                    hook->index, hook->server, (long long)hook->sent_id, transfer->failure);
    else if (hook->reason)
        log_info("webhooks", "webhooks[%zu] at %s takes entries again", hook->index, hook->server);
    hook->refused += is_refused;
    hook->delivered += !is_refused;
    free(hook->reason);
    hook->reason = NULL;
    hook->pause = 0;
    hook->position = hook->sent_id;
    position_save(webhooks->slot->gateway, hook->json, hook->position);
}

/* An entry is read anew for each try, since a reload may have made its value secret. */
static void send_next(const struct webhooks *webhooks, struct webhook *hook, int64_t newest_id)
{
    struct error error;
    const struct journal_query query = {.after = hook->position,
                                        .panels = json_object_get(hook->json, "panels"),
                                        .kinds = json_object_get(hook->json, "kinds"),
                                        .limit = 1};
    json_t *entries = journal_read(webhooks->slot->gateway, &query, &error);
    const json_t *entry = json_array_get(entries, 0);
    if (entry) {
        char *body = json_print(entry);
        const struct transfer_request request = {json_get_text(hook->json, "url"), "POST",
                                                 json_object_get(hook->json, "headers"), body,
                                                 clock_now() + ANSWER_TIME};
        hook->transfer = transfer_start(webhooks->transfers, &request);
        hook->sent_id = json_get_integer(entry, "id");
        free(body);
    } else if (entries) {
        hook->position = newest_id; /* not worth a write, since passing them again does no harm */
    } else {
        pause_after(hook, error.message);
    }
    json_decref(entries);
}

static bool load_positions(struct webhooks *webhooks)
{
    struct gateway *gateway = webhooks->slot->gateway;
    if (!positions_settle(gateway, webhooks->json, webhooks->start_id))
        return false;
    for (size_t i = 0; i < webhooks->count; i++)
        webhooks->list[i].position = position_load(gateway, webhooks->list[i].json);
    webhooks->has_positions = true;
    publish_status(webhooks);
    return true;
}

micros webhooks_tick(struct webhooks *webhooks, bool is_leaving)
{
    if (webhooks->count && !webhooks->has_positions && !load_positions(webhooks))
        return clock_now() + STORE_POLL;
    int64_t newest_id = journal_newest_id(webhooks->slot->gateway);
    micros wake = NEVER;
    bool has_news = false;
    for (struct webhook *hook = webhooks->list; hook < webhooks->list + webhooks->count; hook++) {
        if (hook->transfer && hook->transfer->is_done) {
            take_answer(webhooks, hook);
            transfer_free(hook->transfer);
            hook->transfer = NULL;
            has_news = true;
        }
        if (hook->transfer || is_leaving || hook->position >= newest_id)
            continue;
        if (clock_now() >= hook->resumes_at) {
            send_next(webhooks, hook, newest_id);
            has_news = true;
        }
        if (!hook->transfer && hook->position < newest_id)
            wake = MIN(wake, hook->resumes_at);
    }
    if (has_news)
        publish_status(webhooks);
    return wake;
}

bool webhooks_await_answer(const struct webhooks *webhooks)
{
    for (size_t i = 0; i < webhooks->count; i++)
        if (webhooks->list[i].transfer && webhooks->list[i].transfer->was_sent)
            return true;
    return false;
}

void webhooks_describe(struct slot *slot, json_t *status)
{
    json_t *list = status_box_copy(&slot->status);
    if (json_array_size(list))
        json_object_set(status, "webhooks", list);
    json_decref(list);
}

static void add_counter(struct buffer *text, const json_t *list, const char *member,
                        const char *help)
{
    char *name = xformat("webhook_%s", member);
    prometheus_add_head(text, name, "_total", "counter", help);
    for (size_t i = 0; i < json_array_size(list); i++)
        buffer_format(text, "hmtgw_%s_total{webhook=\"%zu\"} %lld\n", name, i,
                      json_get_integer(json_array_get(list, i), member));
    free(name);
}

void webhooks_add_metrics(struct slot *slot, struct buffer *text)
{
    json_t *list = status_box_copy(&slot->status);
    if (json_array_size(list)) {
        add_counter(text, list, "delivered", "Entries that the receiver has taken");
        add_counter(text, list, "refused", "Entries that were refused for good, and passed over");
        add_counter(text, list, "failures",
                    "Requests of the webhook that have failed, and are repeated");
        prometheus_add_head(text, "webhook_failing", "", "gauge",
                            "Whether the webhook's last request has failed");
    }
    for (size_t i = 0; i < json_array_size(list); i++)
        buffer_format(text, "hmtgw_webhook_failing{webhook=\"%zu\"} %d\n", i,
                      json_get_text(json_array_get(list, i), "reason") != NULL);
    json_decref(list);
}
