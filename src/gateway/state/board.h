/* The latest state of each path of one panel, in the order of change. It is a queue that
 * coalesces: each reader keeps a cursor, and one that falls behind only skips values.
 * It owns copies of the values. Any thread, but the caller locks it. */
#pragma once

#include <jansson.h>
#include <stdint.h>

struct board {
    void *index; /* a tsearch() tree of the entries */
    struct board_entry *oldest, *newest;
    uint64_t version;
    size_t count;
};

void board_set(struct board *board, const char *path, const json_t *value);
/* Borrowed, or NULL. */
json_t *board_get(const struct board *board, const char *path);
/* Up to `limit` paths that changed after the cursor, as an object; moves the cursor past them.
 * A cursor of 0 gives everything. NULL if there are none. */
json_t *board_changes(const struct board *board, uint64_t *cursor, size_t limit);
void board_clear(struct board *board);
