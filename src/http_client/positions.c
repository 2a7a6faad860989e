/* A webhook has no name of its own, so its record's key is "webhook/<receiver>/<variant>". The
 * first part stands for the URL's host and path, and the second for all else. When a token or a
 * filter changes, the webhook finds no record under its key. It then takes over one of the same
 * receiver that no other webhook has, and so loses nothing of what is still to be delivered. */
#include "http_client/positions.h"

#include "base/codec.h"
#include "base/json.h"
#include "gateway/journal.h"
#include "value/url.h"

#include <inttypes.h>

static char *key_of(const json_t *webhook)
{
    char *name = url_name(json_get_text(webhook, "url"));
    char *whole = json_dumps(webhook, JSON_SORT_KEYS);
    char *key = xformat("webhook/%016" PRIx64 "/%08" PRIx32, fingerprint(name, strlen(name)),
                        (uint32_t)fingerprint(whole, strlen(whole)));
    free(name);
    free(whole);
    return key;
}

static int64_t id_in(const json_t *text)
{
    return text ? strtoll(json_string_value(text), NULL, 10) : 0;
}

/* Adds the record for `key` to `changes`, and the removal of those that it replaces. */
static void add_record(const char *key, json_t *unclaimed, int64_t start, json_t *changes)
{
    size_t receiver_size = (size_t)(strrchr(key, '/') - key);
    int64_t lowest = INT64_MAX;
    const char *other;
    json_t *text;
    json_object_foreach (unclaimed, other, text) {
        if (strncmp(other, key, receiver_size) != 0)
            continue;
        lowest = MIN(lowest, id_in(text));
        json_object_set_new(changes, other, json_null());
    }
    json_object_set_new(changes, key,
                        json_sprintf("%" PRId64, lowest < INT64_MAX ? lowest : start));
}

/* Until then, the newest id is not known, and nor are the stored positions. */
static bool is_store_read(struct gateway *gateway)
{
    struct error ignored;
    const struct journal_query none = {.after = INT64_MAX - 1, .limit = 1};
    json_t *entries = journal_log_read(&gateway->journal, &none, &ignored);
    bool is_read = entries && !atomic_load(&gateway->record_store.is_unread);
    json_decref(entries);
    return is_read;
}

bool positions_settle(struct gateway *gateway, const json_t *webhooks, int64_t limit)
{
    if (!is_store_read(gateway))
        return false;
    int64_t newest = journal_newest_id(gateway);
    json_t *unclaimed = record_store_copy(&gateway->record_store, GATEWAY_OWNER);
    json_t *changes = json_object();
    struct queue missing = {0};
    for (size_t i = 0; i < json_array_size(webhooks); i++) {
        char *key = key_of(json_array_get(webhooks, i));
        if (json_object_del(unclaimed, key) == 0)
            free(key);
        else
            queue_push(&missing, key);
    }
    for (char *key; (key = queue_pop(&missing)); free(key))
        add_record(key, unclaimed, MIN(newest, limit), changes);
    if (record_store_update(&gateway->record_store, GATEWAY_OWNER, changes))
        wakeup_signal(&gateway->store_wakeup);
    queue_free(&missing);
    json_decref(changes);
    json_decref(unclaimed);
    return true;
}

int64_t position_load(struct gateway *gateway, const json_t *webhook)
{
    char *key = key_of(webhook);
    json_t *records = record_store_copy(&gateway->record_store, GATEWAY_OWNER);
    int64_t id = id_in(json_object_get(records, key));
    json_decref(records);
    free(key);
    return id;
}

void position_save(struct gateway *gateway, const json_t *webhook, int64_t id)
{
    char *key = key_of(webhook);
    char *text = xformat("%" PRId64, id);
    if (record_store_set(&gateway->record_store, GATEWAY_OWNER, key, text))
        wakeup_signal(&gateway->store_wakeup);
    free(text);
    free(key);
}
