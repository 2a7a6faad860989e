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

static struct cache_entry *find(const struct state_cache *state_cache, const char *path)
{
    struct cache_entry *const *node =
        tfind(&(struct cache_entry){.path = path}, &state_cache->index, compare_paths);
    return node ? *node : NULL;
}

static struct cache_entry *add_to_index(struct state_cache *state_cache, const char *path)
{
    size_t size = strlen(path) + 1;
    struct cache_entry *entry = xalloc(sizeof *entry + size);
    entry->path = memcpy(entry + 1, path, size); /* in the same block, behind the entry */
    if (!tsearch(entry, &state_cache->index, compare_paths))
        out_of_memory();
    state_cache->count++;
    return entry;
}

static void remove_from_order(struct state_cache *state_cache, const struct cache_entry *entry)
{
    if (entry->older)
        entry->older->newer = entry->newer;
    else
        state_cache->oldest = entry->newer;
    if (entry->newer)
        entry->newer->older = entry->older;
    else
        state_cache->newest = entry->older;
}

static void append_as_newest(struct state_cache *state_cache, struct cache_entry *entry)
{
    entry->older = state_cache->newest;
    entry->newer = NULL;
    if (state_cache->newest)
        state_cache->newest->newer = entry;
    else
        state_cache->oldest = entry;
    state_cache->newest = entry;
}

void state_cache_set(struct state_cache *state_cache, const char *path, const json_t *value)
{
    struct cache_entry *entry = find(state_cache, path);
    if (entry) {
        remove_from_order(state_cache, entry);
        json_decref(entry->value);
    } else {
        entry = add_to_index(state_cache, path);
    }
    entry->value = json_deep_copy(value);
    entry->version = ++state_cache->version;
    append_as_newest(state_cache, entry);
}

json_t *state_cache_get(const struct state_cache *state_cache, const char *path)
{
    const struct cache_entry *entry = find(state_cache, path);
    return entry ? entry->value : NULL;
}

json_t *state_cache_changes(const struct state_cache *state_cache, uint64_t *cursor, size_t limit)
{
    const struct cache_entry *entry = state_cache->newest;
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

void state_cache_clear(struct state_cache *state_cache)
{
    tdestroy(state_cache->index, free_entry);
    *state_cache = (struct state_cache){.version = state_cache->version};
}
