/* The latest value of each path of one panel, in the order in which they changed. Each reader keeps
 * a cursor, and one that falls behind only skips values. The cache owns copies of the values. Any
 * thread, but the caller locks it. */
#pragma once

#include <jansson.h>
#include <stdint.h>

struct state_cache {
    void *index; /* a tsearch() tree of the entries */
    struct cache_entry *oldest, *newest;
    uint64_t version;
    size_t count;
};

void state_cache_set(struct state_cache *cache, const char *path, const json_t *value);
/* Borrowed, or NULL. */
json_t *state_cache_get(const struct state_cache *cache, const char *path);
/* Up to `limit` paths that changed after the cursor, as an object; moves the cursor past them.
 * A cursor of 0 gives everything. NULL if there are none. */
json_t *state_cache_changes(const struct state_cache *cache, uint64_t *cursor, size_t limit);
void state_cache_clear(struct state_cache *cache);
