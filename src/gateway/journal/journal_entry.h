/* An entry of the journal as it is kept, and a query for entries. Both are plain data, which belong
 * to whoever has made them. Any thread. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    /* An id is at least its entry's Unix milliseconds times this. See journal_next_id(). */
    JOURNAL_IDS_PER_MS = 100,
    /* What an entry takes beyond its texts, in the table and its indexes or in memory. */
    JOURNAL_ENTRY_OVERHEAD = 80,
    /* A full journal loses its polled values first, down to this many. */
    JOURNAL_POLLED_KEPT = 1000,
    JOURNAL_READ_LIMIT = 1000,
};

/* Ended by NULL. */
extern const char *const journal_kinds[];

struct journal_entry {
    int64_t id;        /* 0 until it has one */
    int64_t time;      /* Unix milliseconds */
    const char *panel; /* empty if it is about no panel */
    const char *kind;
    const char *fields; /* a JSON object */
    bool is_polled;     /* a value that only a poll has found, and that may be nobody's input */
};

/* A zeroed member sets no condition, except for `limit`. */
struct journal_query {
    int64_t after, before;        /* ids, both exclusive */
    int64_t from, to;             /* Unix milliseconds; `to` is exclusive */
    const json_t *panels, *kinds; /* lists of texts */
    size_t limit;
    bool is_newest_first;
};

/* The copy is one block with its texts, for free(). */
struct journal_entry *journal_entry_copy(const struct journal_entry *entry);
size_t journal_entry_size(const struct journal_entry *entry);
bool journal_entry_fits(const struct journal_entry *entry, const struct journal_query *query);
/* {"id", "time", "panel", "kind"} and its fields. */
json_t *journal_entry_to_json(const struct journal_entry *entry);
/* Ids follow the clock where they can. So they go on rising where the last one is unknown, as it is
 * without a store, and a range of times is a range of ids that needs no index. */
int64_t journal_next_id(int64_t last_id, int64_t time);
