#include "gateway/state/ledger.h"

#include "base/json.h"
#include "base/memory.h"
#include "gateway/state/record_set.h"

void ledger_init(struct ledger *ledger)
{
    *ledger = (struct ledger){.records = json_object(),
                              .changes = json_object(),
                              .deferred = json_object(),
                              .late = json_object()};
    pthread_mutex_init(&ledger->lock, NULL);
}

void ledger_destroy(struct ledger *ledger)
{
    json_decref(ledger->records);
    json_decref(ledger->changes);
    json_decref(ledger->deferred);
    json_decref(ledger->late);
    pthread_mutex_destroy(&ledger->lock);
}

/* Returns whether the record was different. */
static bool apply(struct ledger *ledger, const char *owner, const char *key, const json_t *text)
{
    json_t *kept = record_set_section(ledger->records, owner);
    const json_t *old = json_object_get(kept, key);
    if (json_is_null(text) ? !old : json_equal(old, text))
        return false;
    if (json_is_null(text))
        json_object_del(kept, key);
    else
        json_object_set_new(kept, key, json_deep_copy(text));
    return true;
}

bool ledger_save(struct ledger *ledger, const char *owner, json_t *records, json_t *deferred)
{
    const char *key;
    json_t *text;
    bool is_news = false;
    pthread_mutex_lock(&ledger->lock);
    json_object_foreach (records, key, text) {
        bool was_deferred = record_set_remove(ledger->deferred, owner, key);
        if (apply(ledger, owner, key, text) || was_deferred) {
            record_set_put(ledger->changes, owner, key, text);
            is_news = true;
        }
    }
    json_object_foreach (deferred, key, text) {
        if (!apply(ledger, owner, key, text))
            continue;
        is_news |= !json_object_size(ledger->deferred); /* the store has to set its timer */
        bool is_prompt = record_set_get(ledger->changes, owner, key);
        record_set_put(is_prompt ? ledger->changes : ledger->deferred, owner, key, text);
    }
    pthread_mutex_unlock(&ledger->lock);
    return is_news;
}

bool ledger_update(struct ledger *ledger, const char *owner, json_t *records)
{
    return ledger_save(ledger, owner, records, NULL);
}

bool ledger_set(struct ledger *ledger, const char *owner, const char *key, const char *text)
{
    json_t *record = json_pack("{ss?}", key, text);
    bool changed = ledger_update(ledger, owner, record);
    json_decref(record);
    return changed;
}

json_t *ledger_copy(struct ledger *ledger, const char *owner)
{
    pthread_mutex_lock(&ledger->lock);
    json_t *copy = json_deep_copy(record_set_section(ledger->records, owner));
    pthread_mutex_unlock(&ledger->lock);
    return copy;
}

json_t *ledger_panels(struct ledger *ledger)
{
    json_t *panels = json_object();
    const char *owner;
    json_t *records;
    pthread_mutex_lock(&ledger->lock);
    json_object_foreach (ledger->records, owner, records)
        if (strcmp(owner, LEDGER_GATEWAY) != 0)
            json_object_set_new(panels, owner, json_null());
    json_object_foreach (ledger->late, owner, records)
        json_object_set_new(panels, owner, json_null());
    pthread_mutex_unlock(&ledger->lock);
    return panels;
}

void ledger_drop(struct ledger *ledger, const char *owner)
{
    json_t *const sets[] = {ledger->records, ledger->deferred, ledger->late};
    const char *key;
    json_t *text;
    pthread_mutex_lock(&ledger->lock);
    for (size_t i = 0; i < COUNT_OF(sets); i++) {
        json_object_foreach (json_object_get(sets[i], owner), key, text)
            record_set_put(ledger->changes, owner, key, json_null());
        json_object_del(sets[i], owner);
    }
    pthread_mutex_unlock(&ledger->lock);
}

uint64_t ledger_urge(struct ledger *ledger)
{
    return atomic_fetch_add(&ledger->urgent, 1) + 1;
}

enum durability ledger_durability(struct ledger *ledger, uint64_t ticket)
{
    if (!atomic_load(&ledger->is_stored))
        return DURABILITY_REACHED;
    if (atomic_load(&ledger->urgent_done) < ticket)
        return DURABILITY_PENDING;
    return atomic_load(&ledger->urgent_saved) < ticket ? DURABILITY_FAILED : DURABILITY_REACHED;
}

static bool is_incomplete(const struct ledger *ledger)
{
    return atomic_load(&ledger->is_unread) || json_object_size(ledger->late);
}

bool ledger_is_incomplete(struct ledger *ledger)
{
    pthread_mutex_lock(&ledger->lock);
    bool answer = is_incomplete(ledger);
    pthread_mutex_unlock(&ledger->lock);
    return answer;
}

json_t *ledger_begin_merge(struct ledger *ledger, const char *owner)
{
    const char *key;
    json_t *text;
    if (atomic_load(&ledger->is_unread))
        return NULL;
    pthread_mutex_lock(&ledger->lock);
    json_t *late = json_deep_copy(record_set_section(ledger->late, owner));
    json_object_foreach (late, key, text)
        if (!record_set_get(ledger->records, owner, key))
            record_set_put(ledger->changes, owner, key, json_null());
    pthread_mutex_unlock(&ledger->lock);
    return late;
}

void ledger_end_merge(struct ledger *ledger, const char *owner)
{
    pthread_mutex_lock(&ledger->lock);
    if (owner)
        json_object_del(ledger->late, owner);
    else
        json_object_clear(ledger->late);
    pthread_mutex_unlock(&ledger->lock);
}

/* The gateway's own records are counters, which must not go back, or sets, which must not lose a
 * member. Of anything else the newer one stays. Returns a new text. */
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

static void load_late(struct ledger *ledger, json_t *stored)
{
    const char *key;
    json_t *text;
    record_set_add(ledger->late, stored);
    json_object_del(ledger->late, LEDGER_GATEWAY);
    json_object_foreach (json_object_get(stored, LEDGER_GATEWAY), key, text) {
        json_t *merged =
            merge_own_record(text, record_set_get(ledger->records, LEDGER_GATEWAY, key));
        record_set_put(ledger->records, LEDGER_GATEWAY, key, merged);
        record_set_put(ledger->changes, LEDGER_GATEWAY, key, merged);
        json_decref(merged);
    }
}

void ledger_load(struct ledger *ledger, json_t *stored)
{
    pthread_mutex_lock(&ledger->lock);
    if (atomic_load(&ledger->is_unread))
        load_late(ledger, stored);
    else
        record_set_add(ledger->records, stored);
    atomic_store(&ledger->is_unread, false);
    pthread_mutex_unlock(&ledger->lock);
}

void ledger_touch_all(struct ledger *ledger)
{
    pthread_mutex_lock(&ledger->lock);
    json_object_clear(ledger->deferred);
    record_set_add(ledger->changes, ledger->records);
    pthread_mutex_unlock(&ledger->lock);
}

bool ledger_has_deferred(struct ledger *ledger)
{
    pthread_mutex_lock(&ledger->lock);
    bool has_deferred = json_object_size(ledger->deferred) && !is_incomplete(ledger);
    pthread_mutex_unlock(&ledger->lock);
    return has_deferred;
}

/* Moves all members into a new object. */
static json_t *take_all(json_t *set)
{
    json_t *taken = json_copy(set);
    json_object_clear(set);
    return taken;
}

bool ledger_take_changes(struct ledger *ledger, bool are_due, struct ledger_changes *changes)
{
    pthread_mutex_lock(&ledger->lock);
    bool has_work =
        json_object_size(ledger->changes) || (are_due && json_object_size(ledger->deferred));
    bool takes = has_work && !is_incomplete(ledger);
    if (takes)
        *changes = (struct ledger_changes){take_all(ledger->changes), take_all(ledger->deferred)};
    pthread_mutex_unlock(&ledger->lock);
    return takes;
}
