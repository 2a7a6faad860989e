/* The store's file format, and all of its SQL. Functions return SQLite's result codes. */
#pragma once

#include "api/gateway.h"

#include <sqlite3.h>

enum { STORE_FORMAT = 1 };

/* Reads the format's version without changing the file. 0 if it is new or unreadable. */
int database_format(const char *path);
/* `exclusive` needs no shared-memory file, so it works on a full disk. */
int database_open(const char *path, bool exclusive, sqlite3 **database);
int database_check(sqlite3 *database);
/* `ledger` may be NULL. */
int database_load(sqlite3 *database, struct ledger *ledger, struct outbox *outbox);

struct commit {
    json_t *records; /* changes, as the ledger gives them, or NULL */
    struct outbox *outbox;
    uint64_t first_event; /* older ones are deleted */
    uint64_t next_event;  /* this one and newer ones are added; updated */
    bool replace_events;  /* the file's numbering is from another run */
};

/* One transaction. */
int database_commit(sqlite3 *database, struct commit *commit);
