#include "gateway/state/record_store.h"

#include "base/json.h"
#include "base/memory.h"
#include "gateway/state/record_set.h"

void record_store_init(struct record_store *store)
{
    *store = (struct record_store){.records = json_object(),
                                   .changes = json_object(),
                                   .deferred = json_object(),
                                   .late = json_object()};
    pthread_mutex_init(&store->lock, NULL);
}

void record_store_destroy(struct record_store *store)
{
    json_decref(store->records);
    json_decref(store->changes);
    json_decref(store->deferred);
    json_decref(store->late);
    pthread_mutex_destroy(&store->lock);
}

/* Returns whether the record was different. */
static bool apply(struct record_store *store, const char *owner, const char *key,
                  const json_t *text)
{
    json_t *kept = record_set_section(store->records, owner);
    const json_t *old = json_object_get(kept, key);
    if (json_is_null(text) ? !old : json_equal(old, text))
        return false;
    if (json_is_null(text))
        json_object_del(kept, key);
    else
        json_object_set_new(kept, key, json_deep_copy(text));
    return true;
}

bool record_store_save(struct record_store *store, const char *owner, json_t *records,
                       json_t *deferred)
{
    const char *key;
    json_t *text;
    bool is_news = false;
    pthread_mutex_lock(&store->lock);
    json_object_foreach (records, key, text) {
        bool was_deferred = record_set_remove(store->deferred, owner, key);
        if (apply(store, owner, key, text) || was_deferred) {
            record_set_put(store->changes, owner, key, text);
            is_news = true;
        }
    }
    json_object_foreach (deferred, key, text) {
        if (!apply(store, owner, key, text))
            continue;
        is_news |= !json_object_size(store->deferred); /* the store has to set its timer */
        bool is_prompt = record_set_get(store->changes, owner, key);
        record_set_put(is_prompt ? store->changes : store->deferred, owner, key, text);
    }
    pthread_mutex_unlock(&store->lock);
    return is_news;
}

bool record_store_update(struct record_store *store, const char *owner, json_t *records)
{
    return record_store_save(store, owner, records, NULL);
}

bool record_store_set(struct record_store *store, const char *owner, const char *key,
                      const char *text)
{
    json_t *record = json_pack("{ss?}", key, text);
    bool changed = record_store_update(store, owner, record);
    json_decref(record);
    return changed;
}

json_t *record_store_copy(struct record_store *store, const char *owner)
{
    pthread_mutex_lock(&store->lock);
    json_t *copy = json_deep_copy(record_set_section(store->records, owner));
    pthread_mutex_unlock(&store->lock);
    return copy;
}

json_t *record_store_panels(struct record_store *store)
{
    json_t *panels = json_object();
    const char *owner;
    json_t *records;
    pthread_mutex_lock(&store->lock);
    json_object_foreach (store->records, owner, records)
        if (strcmp(owner, GATEWAY_OWNER) != 0)
            json_object_set_new(panels, owner, json_null());
    json_object_foreach (store->late, owner, records)
        json_object_set_new(panels, owner, json_null());
    pthread_mutex_unlock(&store->lock);
    return panels;
}

void record_store_drop(struct record_store *store, const char *owner)
{
    json_t *const sets[] = {store->records, store->deferred, store->late};
    const char *key;
    json_t *text;
    pthread_mutex_lock(&store->lock);
    for (size_t i = 0; i < COUNT_OF(sets); i++) {
        json_object_foreach (json_object_get(sets[i], owner), key, text)
            record_set_put(store->changes, owner, key, json_null());
        json_object_del(sets[i], owner);
    }
    pthread_mutex_unlock(&store->lock);
}

uint64_t record_store_request_sync(struct record_store *store)
{
    return atomic_fetch_add(&store->urgent, 1) + 1;
}

enum durability record_store_durability(struct record_store *store, uint64_t ticket)
{
    if (!atomic_load(&store->is_stored))
        return DURABILITY_REACHED;
    if (atomic_load(&store->urgent_done) < ticket)
        return DURABILITY_PENDING;
    return atomic_load(&store->urgent_saved) < ticket ? DURABILITY_FAILED : DURABILITY_REACHED;
}

static bool is_incomplete(const struct record_store *store)
{
    return atomic_load(&store->is_unread) || json_object_size(store->late);
}

bool record_store_is_incomplete(struct record_store *store)
{
    pthread_mutex_lock(&store->lock);
    bool answer = is_incomplete(store);
    pthread_mutex_unlock(&store->lock);
    return answer;
}

json_t *record_store_begin_merge(struct record_store *store, const char *owner)
{
    const char *key;
    json_t *text;
    if (atomic_load(&store->is_unread))
        return NULL;
    pthread_mutex_lock(&store->lock);
    json_t *late = json_deep_copy(record_set_section(store->late, owner));
    json_object_foreach (late, key, text)
        if (!record_set_get(store->records, owner, key))
            record_set_put(store->changes, owner, key, json_null());
    pthread_mutex_unlock(&store->lock);
    return late;
}

void record_store_end_merge(struct record_store *store, const char *owner)
{
    pthread_mutex_lock(&store->lock);
    if (owner)
        json_object_del(store->late, owner);
    else
        json_object_clear(store->late);
    pthread_mutex_unlock(&store->lock);
}

/* Merges one of the gateway's own records, and returns a new text. Of two counters the higher wins,
 * since a counter must not go back. Two sets are joined. Of anything else the newer one wins. */
static json_t *merge_own_record(const json_t *stored_text, const json_t *newer_text)
{
    if (!newer_text)
        return json_deep_copy(stored_text);
    json_t *stored = json_loads(json_string_value(stored_text), JSON_DECODE_ANY, NULL);
    json_t *newer = json_loads(json_string_value(newer_text), JSON_DECODE_ANY, NULL);
    bool is_higher = json_integer_value(stored) > json_integer_value(newer);
    char *both = json_object_update_missing(newer, stored) == 0 ? json_print(newer) : NULL;
    json_t *merged =
        both ? json_string(both) : json_deep_copy(is_higher ? stored_text : newer_text);
    free(both);
    json_decref(stored);
    json_decref(newer);
    return merged;
}

static void load_late(struct record_store *store, json_t *stored)
{
    const char *key;
    json_t *text;
    record_set_add(store->late, stored);
    json_object_del(store->late, GATEWAY_OWNER);
    json_object_foreach (json_object_get(stored, GATEWAY_OWNER), key, text) {
        json_t *merged = merge_own_record(text, record_set_get(store->records, GATEWAY_OWNER, key));
        record_set_put(store->records, GATEWAY_OWNER, key, merged);
        record_set_put(store->changes, GATEWAY_OWNER, key, merged);
        json_decref(merged);
    }
}

void record_store_load(struct record_store *store, json_t *stored)
{
    pthread_mutex_lock(&store->lock);
    if (atomic_load(&store->is_unread))
        load_late(store, stored);
    else
        record_set_add(store->records, stored);
    atomic_store(&store->is_unread, false);
    pthread_mutex_unlock(&store->lock);
}

void record_store_touch_all(struct record_store *store)
{
    pthread_mutex_lock(&store->lock);
    json_object_clear(store->deferred);
    record_set_add(store->changes, store->records);
    pthread_mutex_unlock(&store->lock);
}

bool record_store_has_deferred(struct record_store *store)
{
    pthread_mutex_lock(&store->lock);
    bool has_deferred = json_object_size(store->deferred) && !is_incomplete(store);
    pthread_mutex_unlock(&store->lock);
    return has_deferred;
}

/* Moves all members into a new object. */
static json_t *take_all(json_t *set)
{
    json_t *taken = json_copy(set);
    json_object_clear(set);
    return taken;
}

bool record_store_take_changes(struct record_store *store, bool are_due,
                               struct changed_records *changes)
{
    pthread_mutex_lock(&store->lock);
    bool has_work =
        json_object_size(store->changes) || (are_due && json_object_size(store->deferred));
    bool takes = has_work && !is_incomplete(store);
    if (takes)
        *changes = (struct changed_records){take_all(store->changes), take_all(store->deferred)};
    pthread_mutex_unlock(&store->lock);
    return takes;
}
