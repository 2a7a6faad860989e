/* The state that threads share.
 *
 * A value can change thousands of times a second, and an adapter may be slow, or disconnected for
 * hours. A queue of changes would grow without bound. But a reader of state needs only the newest
 * value of each path, so this cache keeps just that, in a list that is sorted by the time of the
 * change. Each change gets the next version number, and moves its path to the end. A reader
 * remembers the last version that it has seen, which is its cursor.
 *
 *     set a=1, b=2, c=3     a=1 (v1)  b=2 (v2)  c=3 (v3)
 *     set a=4, a=5                    b=2 (v2)  c=3 (v3)  a=5 (v5)
 *
 * A reader whose cursor is 2 gets c=3 and a=5, and never sees a=4. A reader that has reconnected
 * sets its cursor to 0 and gets everything. The writer does the same work however many readers
 * there are.
 *
 * The other modules of this folder also hold the newest version of something:
 *
 *     record_store.c   what must outlive an engine or the process, and which of it is unsaved
 *     record_set.c     the JSON form of such records
 *     seq.c            the records that keep the numbers of events from repeating
 *     draw_cache.c     curves and styles, for the mirror on the web page
 *     status_box.c     the status of an adapter or of the store
 *     prometheus.c     writes such state as text for /metrics
 */
#include "gateway/state/state_cache.h"

#include "base/memory.h"

#include <search.h>

struct cache_entry {
    const char *path;
    json_t *value;
    uint64_t version;
    struct cache_entry *older, *newer;
};

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct cache_entry *)a)->path, ((const struct cache_entry *)b)->path);
}

static struct cache_entry *find(const struct state_cache *cache, const char *path)
{
    struct cache_entry *const *node =
        tfind(&(struct cache_entry){.path = path}, &cache->index, compare_paths);
    return node ? *node : NULL;
}

static struct cache_entry *add_to_index(struct state_cache *cache, const char *path)
{
    size_t size = strlen(path) + 1;
    struct cache_entry *entry = xalloc(sizeof *entry + size);
    entry->path = memcpy(entry + 1, path, size); /* in the same block, behind the entry */
    if (!tsearch(entry, &cache->index, compare_paths))
        out_of_memory();
    cache->count++;
    return entry;
}

static void remove_from_order(struct state_cache *cache, const struct cache_entry *entry)
{
    if (entry->older)
        entry->older->newer = entry->newer;
    else
        cache->oldest = entry->newer;
    if (entry->newer)
        entry->newer->older = entry->older;
    else
        cache->newest = entry->older;
}

static void append_as_newest(struct state_cache *cache, struct cache_entry *entry)
{
    entry->older = cache->newest;
    entry->newer = NULL;
    if (cache->newest)
        cache->newest->newer = entry;
    else
        cache->oldest = entry;
    cache->newest = entry;
}

void state_cache_set(struct state_cache *cache, const char *path, const json_t *value)
{
    struct cache_entry *entry = find(cache, path);
    if (entry) {
        remove_from_order(cache, entry);
        json_decref(entry->value);
    } else {
        entry = add_to_index(cache, path);
    }
    entry->value = json_deep_copy(value);
    entry->version = ++cache->version;
    append_as_newest(cache, entry);
}

json_t *state_cache_get(const struct state_cache *cache, const char *path)
{
    const struct cache_entry *entry = find(cache, path);
    return entry ? entry->value : NULL;
}

json_t *state_cache_changes(const struct state_cache *cache, uint64_t *cursor, size_t limit)
{
    const struct cache_entry *entry = cache->newest;
    if (!entry || entry->version <= *cursor)
        return NULL;
    while (entry->older && entry->older->version > *cursor)
        entry = entry->older;
    json_t *changes = json_object();
    for (; entry && limit; entry = entry->newer, limit--) {
        json_object_set_new_nocheck(changes, entry->path, json_deep_copy(entry->value));
        *cursor = entry->version;
    }
    return changes;
}

static void free_entry(void *entry)
{
    json_decref(((struct cache_entry *)entry)->value);
    free(entry);
}

void state_cache_clear(struct state_cache *cache)
{
    tdestroy(cache->index, free_entry);
    *cache = (struct state_cache){.version = cache->version};
}
