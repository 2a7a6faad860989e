#include "gateway/state/board.h"

#include "base/memory.h"

#include <search.h>

struct board_entry {
    const char *path;
    json_t *value;
    uint64_t version;
    struct board_entry *older, *newer;
};

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct board_entry *)a)->path, ((const struct board_entry *)b)->path);
}

static struct board_entry *find(const struct board *board, const char *path)
{
    struct board_entry *const *node =
        tfind(&(struct board_entry){.path = path}, &board->index, compare_paths);
    return node ? *node : NULL;
}

static struct board_entry *add_to_index(struct board *board, const char *path)
{
    size_t size = strlen(path) + 1;
    struct board_entry *entry = xalloc(sizeof *entry + size);
    entry->path = memcpy(entry + 1, path, size); /* in the same block, behind the entry */
    if (!tsearch(entry, &board->index, compare_paths))
        out_of_memory();
    board->count++;
    return entry;
}

static void remove_from_order(struct board *board, const struct board_entry *entry)
{
    if (entry->older)
        entry->older->newer = entry->newer;
    else
        board->oldest = entry->newer;
    if (entry->newer)
        entry->newer->older = entry->older;
    else
        board->newest = entry->older;
}

static void append_as_newest(struct board *board, struct board_entry *entry)
{
    entry->older = board->newest;
    entry->newer = NULL;
    if (board->newest)
        board->newest->newer = entry;
    else
        board->oldest = entry;
    board->newest = entry;
}

void board_set(struct board *board, const char *path, const json_t *value)
{
    struct board_entry *entry = find(board, path);
    if (entry) {
        remove_from_order(board, entry);
        json_decref(entry->value);
    } else {
        entry = add_to_index(board, path);
    }
    entry->value = json_deep_copy(value);
    entry->version = ++board->version;
    append_as_newest(board, entry);
}

json_t *board_get(const struct board *board, const char *path)
{
    const struct board_entry *entry = find(board, path);
    return entry ? entry->value : NULL;
}

json_t *board_changes(const struct board *board, uint64_t *cursor, size_t limit)
{
    const struct board_entry *entry = board->newest;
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
    json_decref(((struct board_entry *)entry)->value);
    free(entry);
}

void board_clear(struct board *board)
{
    tdestroy(board->index, free_entry);
    *board = (struct board){.version = board->version};
}
