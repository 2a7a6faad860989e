/* The journal, as adapters use it: what has happened, in order. journal/journal_log.c explains how
 * it is kept, and docs/reference/journal.md lists the kinds of entries and their fields.
 *
 * To follow the journal, an adapter sets `follows_journal` and keeps the id of the last entry that
 * it has dealt with. Its inbox's `news` is signalled whenever there are more to read. Ids rise, but
 * not in steps of one. An id can be read only once it is on the disk, so no crash can give it to
 * another entry. Any thread. */
#pragma once

#include "gateway/gateway.h"

/* Takes the reference to `fields`, an object that no other thread uses. `panel` may be NULL, and
 * `kind` is one of journal_kinds. It never waits for the disk, and does nothing while the journal
 * is off. */
void journal_add(struct gateway *gateway, const char *panel, const char *kind, json_t *fields);
/* With the gateway's lock held, since what is secret depends on the panels' present specs. Returns
 * a new list of entries. Recent ones come from memory, and older ones from the disk. It returns
 * NULL if the journal is off or cannot be read at present. */
json_t *journal_read(struct gateway *gateway, const struct journal_query *query,
                     struct error *error);
/* The id of the newest entry that can be read. It is 0 if there has never been one, and also while
 * a store that could not be read at the start is not loaded yet. */
int64_t journal_newest_id(struct gateway *gateway);
