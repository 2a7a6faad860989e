/* The journal's part in memory: the entries that wait for the store, and the latest ones that can
 * be read. The gateway owns it. Any thread, unless a comment names one. */
#pragma once

#include "gateway/journal/journal_entry.h"
#include "gateway/queues/inbox.h"

enum { JOURNAL_FOLLOWER_LIMIT = 8 };

/* Both are 0 while the journal is off. */
struct journal_limits {
    unsigned days, max_mb;
};

/* How entries are read that are no longer in memory. `read` appends them to the list. Any thread
 * may call it, and several at a time. */
struct journal_archive {
    bool (*read)(const void *context, const struct journal_query *query, json_t *entries,
                 struct error *error);
    const void *context;
};

struct journal_log {
    /* These are set before any other thread runs. */
    struct wakeup *store_wakeup;
    struct journal_archive archive; /* zeroed without a store */
    struct inbox *followers[JOURNAL_FOLLOWER_LIMIT];
    size_t follower_count;

    pthread_mutex_t lock; /* guards the members below */
    struct journal_limits limits;
    struct queue unsaved;
    size_t unsaved_size;
    uint64_t lost; /* entries for which `unsaved` had no room, and that are not yet reported */
    /* Those that can be read, by rising id. Polled values are apart, so that they can go first. */
    struct queue recent, recent_polled;
    size_t recent_size;
    int64_t archived_id; /* every entry after this one is in memory */
    int64_t newest_id;
    bool is_loaded; /* the store has said what its newest id is */
};

void journal_log_init(struct journal_log *log, struct wakeup *store_wakeup);
void journal_log_destroy(struct journal_log *log);
void journal_log_set_limits(struct journal_log *log, struct journal_limits limits);
struct journal_limits journal_log_limits(struct journal_log *log);
/* Entries with a lower id are too old to be kept. */
int64_t journal_first_kept_id(struct journal_limits limits);

/* As journal_add(). */
void journal_log_add(struct journal_log *log, const char *panel, const char *kind, json_t *fields,
                     bool is_polled);
/* As journal_read(), but it hides nothing. */
json_t *journal_log_read(struct journal_log *log, const struct journal_query *query,
                         struct error *error);
int64_t journal_log_newest_id(struct journal_log *log);

/* The rest is for the store's thread. */

/* The file has been opened, and its ids go up to this one. */
void journal_log_note_loaded(struct journal_log *log, int64_t newest_id);
bool journal_log_has_unsaved(struct journal_log *log);
/* Gives the unsaved entries their ids, and lends them to the caller in the empty queue. */
void journal_log_begin_save(struct journal_log *log, struct queue *batch);
/* The first `count` unsaved entries are on the disk, so they may be read from now on. */
void journal_log_note_saved(struct journal_log *log, size_t count);
