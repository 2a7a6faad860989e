/* How much of the journal the store's file holds. Only the store's thread. */
#pragma once

#include "store/journal_table.h"

struct saved_journal {
    struct journal_log *log;
    struct journal_state state; /* as in the file */
    bool was_opened;
};

/* Call it whenever the file has been opened. The first time, it finds out whether the gateway's
 * last run has ended cleanly. Returns SQLite's result. */
int saved_journal_open(struct saved_journal *saved, sqlite3 *database);
bool saved_journal_needs_commit(const struct saved_journal *saved, bool is_closing);
struct journal_changes saved_journal_begin(const struct saved_journal *saved, bool is_closing);
/* Frees what the changes hold. */
void saved_journal_end(struct saved_journal *saved, struct journal_changes *changes,
                       bool is_committed);
/* When to look again although nothing has been added, because entries grow old. */
micros saved_journal_due(const struct saved_journal *saved, micros now);
