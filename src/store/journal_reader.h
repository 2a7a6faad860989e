/* Reads the journal from the store's file. Each read has a connection of its own, so any thread may
 * call it, and it does not hold up the store's commits. */
#pragma once

#include "base/error.h"
#include "gateway/journal/journal_entry.h"

/* The `read` of a struct journal_archive, whose context is the file's path. The query's `before`
 * must be set. */
bool journal_reader_read(const void *path, const struct journal_query *query, json_t *entries,
                         struct error *error);
