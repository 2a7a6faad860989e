#include "gateway/queues/outbox.h"

#include "base/log.h"
#include "base/search.h"

enum { SPARE_ENTRIES = 1024 };

struct entry {
    uint64_t id;
    char *event; /* NULL once it has left */
};

void outbox_init(struct outbox *outbox)
{
    *outbox = (struct outbox){.owner = "store", .next_id = 1, .limit = SIZE_MAX};
    pthread_mutex_init(&outbox->lock, NULL);
}

static struct entry *entry_at(const struct outbox *outbox, size_t index)
{
    return queue_at(&outbox->entries, index);
}

static bool is_older(const void *list, size_t index, const void *key)
{
    const struct outbox *outbox = list;
    return entry_at(outbox, index)->id < *(const uint64_t *)key;
}

static size_t first_at_or_after(const struct outbox *outbox, uint64_t id)
{
    return lower_bound(outbox, outbox->entries.count, &id, is_older);
}

/* Removes the entries whose events have left. They usually go when they reach the front, but behind
 * an event that the broker keeps refusing they would pile up for ever. */
static void sweep(struct outbox *outbox)
{
    for (size_t left = outbox->entries.count; left; left--) {
        struct entry *entry = queue_pop(&outbox->entries);
        if (entry->event)
            queue_push(&outbox->entries, entry);
        else
            free(entry);
    }
}

static void remove_event(struct outbox *outbox, struct entry *entry)
{
    struct outbox_holes *holes = &outbox->holes;
    if (entry != entry_at(outbox, 0) && entry->id < outbox->saved_end) {
        holes->ids = xgrow(holes->ids, holes->count, sizeof *holes->ids);
        holes->ids[holes->count++] = entry->id;
    }
    free(entry->event);
    entry->event = NULL;
    outbox->count--;
    while (outbox->entries.count && !entry_at(outbox, 0)->event)
        free(queue_pop(&outbox->entries));
    if (outbox->entries.count > 2 * outbox->count + SPARE_ENTRIES)
        sweep(outbox);
    if (!outbox->count && outbox->entries.capacity > SPARE_ENTRIES)
        queue_free(&outbox->entries);
}

void outbox_destroy(struct outbox *outbox)
{
    for (struct entry *entry; (entry = queue_pop(&outbox->entries));) {
        free(entry->event);
        free(entry);
    }
    queue_free(&outbox->entries);
    free(outbox->holes.ids);
    pthread_mutex_destroy(&outbox->lock);
}

void outbox_set_limit(struct outbox *outbox, size_t limit)
{
    pthread_mutex_lock(&outbox->lock);
    outbox->limit = limit;
    pthread_mutex_unlock(&outbox->lock);
}

void outbox_add(struct outbox *outbox, const char *topic, const char *payload)
{
    struct entry *entry = xalloc(sizeof *entry);
    entry->event = xformat("%s%c%s", topic, '\0', payload);
    pthread_mutex_lock(&outbox->lock);
    size_t limit = outbox->limit;
    bool full = outbox->count >= limit;
    while (outbox->count >= limit) {
        remove_event(outbox, entry_at(outbox, 0));
        outbox->dropped++;
    }
    entry->id = outbox->next_id++;
    queue_push(&outbox->entries, entry);
    outbox->count++;
    pthread_mutex_unlock(&outbox->lock);
    if (full)
        log_warning(outbox->owner,
                    "the outbox holds its limit of %zu events, so the oldest was dropped; "
                    "bring the broker back or raise \"outbox\"",
                    limit);
}

void outbox_add_older(struct outbox *outbox, struct outbox *older)
{
    if (!older->count)
        return;
    pthread_mutex_lock(&outbox->lock);
    for (struct entry *entry; (entry = queue_pop(&outbox->entries));)
        queue_push(&older->entries, entry);
    for (struct entry *entry; (entry = queue_pop(&older->entries));) {
        entry->id = outbox->next_id++;
        queue_push(&outbox->entries, entry);
    }
    outbox->count += older->count;
    older->count = 0;
    pthread_mutex_unlock(&outbox->lock);
}

/* Returns whether the entry has changed. */
static bool edit_entry(struct outbox *outbox, struct entry *entry, outbox_editor *edit,
                       void *context)
{
    char *old = entry->event;
    char *payload = old ? edit(context, old, outbox_payload(old)) : NULL;
    if (!payload)
        return false;
    entry->event = *payload ? xformat("%s%c%s", old, '\0', payload) : NULL;
    if (!entry->event) {
        outbox->count--;
        outbox->dropped++;
    }
    free(payload);
    free(old);
    return true;
}

void outbox_edit(struct outbox *outbox, outbox_editor *edit, void *context)
{
    bool has_changed = false;
    pthread_mutex_lock(&outbox->lock);
    for (size_t i = 0; i < outbox->entries.count; i++)
        has_changed |= edit_entry(outbox, entry_at(outbox, i), edit, context);
    if (has_changed)
        sweep(outbox);
    for (size_t i = 0; has_changed && i < outbox->entries.count; i++)
        entry_at(outbox, i)->id = outbox->next_id++;
    pthread_mutex_unlock(&outbox->lock);
}

char *outbox_copy(struct outbox *outbox, uint64_t *id)
{
    char *copy = NULL;
    pthread_mutex_lock(&outbox->lock);
    size_t index = first_at_or_after(outbox, *id);
    const struct entry *entry = entry_at(outbox, index);
    while (entry && !entry->event)
        entry = entry_at(outbox, ++index);
    if (entry) {
        size_t topic_size = strlen(entry->event) + 1;
        copy = xmemdup(entry->event, topic_size + strlen(entry->event + topic_size));
    }
    *id = entry ? entry->id : outbox->next_id;
    pthread_mutex_unlock(&outbox->lock);
    return copy;
}

const char *outbox_payload(const char *event)
{
    return event + strlen(event) + 1;
}

/* Returns false if the event has left already. */
static bool remove_id(struct outbox *outbox, uint64_t id)
{
    struct entry *entry = entry_at(outbox, first_at_or_after(outbox, id));
    if (!entry || entry->id != id || !entry->event)
        return false;
    remove_event(outbox, entry);
    return true;
}

void outbox_release(struct outbox *outbox, uint64_t id)
{
    pthread_mutex_lock(&outbox->lock);
    remove_id(outbox, id);
    pthread_mutex_unlock(&outbox->lock);
}

void outbox_drop(struct outbox *outbox, uint64_t id)
{
    pthread_mutex_lock(&outbox->lock);
    if (remove_id(outbox, id))
        outbox->dropped++;
    pthread_mutex_unlock(&outbox->lock);
}

static struct outbox_level level_of(const struct outbox *outbox)
{
    return (struct outbox_level){
        .first_id = outbox->count ? entry_at(outbox, 0)->id : outbox->next_id,
        .end_id = outbox->next_id,
        .count = outbox->count,
        .dropped = outbox->dropped,
        .has_holes = outbox->holes.count > 0,
    };
}

struct outbox_level outbox_level(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    struct outbox_level level = level_of(outbox);
    pthread_mutex_unlock(&outbox->lock);
    return level;
}

struct outbox_level outbox_start_save(struct outbox *outbox, struct outbox_holes *holes)
{
    pthread_mutex_lock(&outbox->lock);
    struct outbox_level level = level_of(outbox);
    *holes = outbox->holes;
    outbox->holes = (struct outbox_holes){0};
    outbox->saved_end = level.end_id;
    pthread_mutex_unlock(&outbox->lock);
    return level;
}
