/* The store's file format, and its SQL apart from the journal's. Functions return SQLite's result
 * codes. The caller owns the connection, and uses it from one thread at a time. */
#pragma once

#include "gateway/queues/outbox.h"
#include "store/change_log.h"
#include "store/journal_table.h"

#include <sqlite3.h>

/* Format 2 adds the table "history", and its records may hold flags and keys that a release which
 * knows only format 1 would misread. The table "change_log" came later and needs no new format:
 * a release that does not know it finds the rows, which are merely older. Nor do the journal's
 * tables need one, since such a release just leaves them alone. */
enum { STORE_FORMAT = 2 };

/* The tables that each hold a copy of an outbox. */
enum event_table { TABLE_EVENTS, TABLE_HISTORY, EVENT_TABLE_COUNT };

/* An adapter claims one by its `outbox_table`. */
extern const char *const event_table_names[EVENT_TABLE_COUNT];

/* Reads the format's version without changing the file. 0 if it is new or unreadable. */
int database_format(const char *path);
/* Called while another connection has the lock, as by sqlite3_busy_handler(). */
struct lock_waiter {
    int (*wait)(void *context, int tries);
    void *context;
};

/* Creates the file if it is new. An `exclusive` connection needs no shared-memory file, so it works
 * on a full disk. The caller closes `*database` even if this fails. */
int database_open(const char *path, bool exclusive, struct lock_waiter waiter, sqlite3 **database);
/* Whether a result says that the file is damaged, so that trying again is of no use. */
bool database_is_damage(int result);
int database_check(sqlite3 *database);
/* Brings a file of an older release up to date, in one transaction. Such a file can be
 * loaded as it is, but nothing may be committed to it until this has succeeded. */
int database_migrate(sqlite3 *database);
/* Adds the rows of the records to a set, and the events to their outboxes. `log` gets the change
 * log, and stays empty if none is in use. */
int database_load(sqlite3 *database, json_t *records, struct buffer *log,
                  struct outbox outboxes[EVENT_TABLE_COUNT]);

struct record_changes {
    json_t *rows;           /* a set of changes, or NULL */
    struct log_piece piece; /* to be written into the change log, unless it is empty */
    bool empties_log;
};

struct event_changes {
    struct outbox *outbox;
    uint64_t first_event;           /* older ones are deleted */
    struct outbox_holes holes;      /* and so are these */
    uint64_t next_event, end_event; /* ids from next_event to before end_event are added */
    bool replace_events;            /* the file's numbering is from another run */
};

struct commit {
    struct record_changes records;
    struct event_changes tables[EVENT_TABLE_COUNT];
    struct journal_changes journal;
};

/* Writes all of it in one transaction, or nothing. */
int database_commit(sqlite3 *database, struct commit *commit);
