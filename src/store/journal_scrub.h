/* Takes values that have become secret out of the journal's table. Readers never see them anyway,
 * but the file could be copied, and the panel that says what is secret could be removed. The work
 * is done in small steps, so that saves are not held up. Only the store's thread. */
#pragma once

#include "gateway/gateway.h"

#include <sqlite3.h>

/* A zeroed one has not looked at any configuration yet. */
struct journal_scrub {
    unsigned generation; /* of the panels that are being gone through */
    size_t panel;        /* the index of the one in hand; all before it are clean */
    size_t kind;         /* how far that one has got */
    int64_t after;
};

/* Whether a panel with secrets is left to look at. */
bool journal_scrub_has_work(struct journal_scrub *scrub, struct gateway *gateway);
/* Does one step, in a transaction of its own, and returns SQLite's result. Every entry from
 * before the last call of journal_scrub_has_work() that saw a reload must have been saved. */
int journal_scrub_step(struct journal_scrub *scrub, struct gateway *gateway, sqlite3 *database);
