/* Creates, writes and prunes the journal's table. Functions return SQLite's result codes. Only the
 * store's thread, which owns the connection. */
#pragma once

#include "gateway/journal/journal_log.h"

#include <sqlite3.h>

/* What the file says about its journal as a whole. */
struct journal_state {
    int64_t newest_id; /* that was ever given out, even if that entry has been pruned */
    int64_t oldest_id; /* 0 if there is no entry */
    int64_t size;      /* the sum of journal_entry_size() */
    bool is_running;   /* a gateway has started to write, and has not stopped cleanly */
};

struct journal_changes {
    bool is_due; /* otherwise the commit leaves the journal alone */
    struct queue entries;
    struct journal_limits limits;
    struct journal_state state; /* writing brings it up to date */
};

/* Creates what is missing. */
extern const char journal_schema[];

int journal_table_read_state(sqlite3 *database, struct journal_state *state);
/* Whether the table is too large, or has entries that are well beyond their age. */
bool journal_table_needs_pruning(const struct journal_state *state, struct journal_limits limits);
/* Within a transaction. Adds the entries, and prunes as much as one commit should. */
int journal_table_write(sqlite3 *database, struct journal_changes *changes);
