#include "store/journal_table.h"

#include "base/memory.h"

enum {
    /* Rows are deleted in chunks, so that a full journal does not also rewrite its oldest pages at
     * each commit. For the same reason, old entries may stay for an hour beyond their age. */
    CHUNK = 200,
    AGE_SLACK_MS = 3600000,
    /* Lowering a limit may remove a million rows. That is spread over many commits, since the
     * operator's inputs wait behind each. */
    CHUNKS_PER_COMMIT = 25,
};

_Static_assert(JOURNAL_IDS_PER_MS == 100, "the index journal_displaced has this number");

/* Both partial indexes are empty for most gateways, and then cost no writes. An entry is displaced
 * if the clock was set back before it, so that its id is higher than its time says. */
const char journal_schema[] =
    "CREATE TABLE IF NOT EXISTS journal (id INTEGER PRIMARY KEY, time INTEGER NOT NULL,"
    "  panel TEXT NOT NULL, kind TEXT NOT NULL, fields TEXT NOT NULL, polled INTEGER NOT NULL,"
    "  size INTEGER NOT NULL);"
    "CREATE INDEX IF NOT EXISTS journal_by_kind ON journal (kind);"
    "CREATE INDEX IF NOT EXISTS journal_by_panel ON journal (panel, kind);"
    "CREATE INDEX IF NOT EXISTS journal_polled ON journal (id) WHERE polled;"
    "CREATE INDEX IF NOT EXISTS journal_displaced ON journal (time) WHERE id >= (time + 1) * 100;"
    "CREATE TABLE IF NOT EXISTS journal_scrubbed (panel TEXT PRIMARY KEY, print INTEGER,"
    "  id INTEGER) WITHOUT ROWID;"
    "CREATE TABLE IF NOT EXISTS journal_state (id INTEGER PRIMARY KEY, newest_id INTEGER NOT NULL,"
    "  size INTEGER NOT NULL, running INTEGER NOT NULL);";

/* Runs a statement whose parameters are all numbers. Its first row replaces them, with 0 for each
 * column that is NULL or missing. */
static int run(sqlite3 *database, const char *sql, int64_t numbers[3])
{
    sqlite3_stmt *statement;
    int result = sqlite3_prepare_v2(database, sql, -1, &statement, NULL);
    if (result)
        return result;
    for (int i = 0; i < sqlite3_bind_parameter_count(statement); i++)
        sqlite3_bind_int64(statement, i + 1, numbers[i]);
    result = sqlite3_step(statement);
    for (int i = 0; i < 3; i++)
        numbers[i] = i < sqlite3_data_count(statement) ? sqlite3_column_int64(statement, i) : 0;
    sqlite3_finalize(statement);
    return result == SQLITE_ROW || result == SQLITE_DONE ? SQLITE_OK : result;
}

static int read_oldest_id(sqlite3 *database, struct journal_state *state)
{
    int64_t row[3] = {0};
    int result = run(database, "SELECT min(id) FROM journal", row);
    state->oldest_id = row[0];
    if (!state->oldest_id) /* somebody may have emptied the table by hand */
        state->size = 0;
    return result;
}

int journal_table_read_state(sqlite3 *database, struct journal_state *state)
{
    int64_t row[3] = {0};
    int64_t last[3] = {0};
    int result = run(database, "SELECT newest_id, size, running FROM journal_state", row);
    if (!result)
        result = run(database, "SELECT max(id) FROM journal", last);
    *state = (struct journal_state){MAX(row[0], last[0]), 0, row[1], row[2] != 0};
    return result ? result : read_oldest_id(database, state);
}

static int insert(sqlite3 *database, struct journal_changes *changes)
{
    sqlite3_stmt *statement;
    int result = sqlite3_prepare_v2(database, "REPLACE INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)",
                                    -1, &statement, NULL);
    for (size_t i = 0; !result && i < changes->entries.count; i++) {
        const struct journal_entry *entry = queue_at(&changes->entries, i);
        int64_t size = (int64_t)journal_entry_size(entry);
        sqlite3_bind_int64(statement, 1, entry->id);
        sqlite3_bind_int64(statement, 2, entry->time);
        sqlite3_bind_text(statement, 3, entry->panel, -1, SQLITE_STATIC);
        sqlite3_bind_text(statement, 4, entry->kind, -1, SQLITE_STATIC);
        sqlite3_bind_text(statement, 5, entry->fields, -1, SQLITE_STATIC);
        sqlite3_bind_int(statement, 6, entry->is_polled);
        sqlite3_bind_int64(statement, 7, size);
        sqlite3_step(statement);
        result = sqlite3_reset(statement);
        changes->state.size += size;
        changes->state.newest_id = entry->id;
    }
    sqlite3_finalize(statement);
    return result ? result : read_oldest_id(database, &changes->state);
}

static bool is_too_large(const struct journal_state *state, struct journal_limits limits)
{
    return state->size > (int64_t)limits.max_mb * 1000000;
}

bool journal_table_needs_pruning(const struct journal_state *state, struct journal_limits limits)
{
    int64_t overdue = journal_first_kept_id(limits) - (int64_t)AGE_SLACK_MS * JOURNAL_IDS_PER_MS;
    return limits.days && state->oldest_id &&
           (state->oldest_id < overdue || is_too_large(state, limits));
}

/* Deletes the oldest chunk of the rows that meet the condition, and whose ids are below `end`. */
static int delete_chunk(sqlite3 *database, const char *condition, int64_t end,
                        struct journal_state *state)
{
    char *count = xformat("SELECT max(id), sum(size) FROM (SELECT id, size FROM journal "
                          "WHERE %s AND id < ? ORDER BY id LIMIT ?)",
                          condition);
    char *drop = xformat("DELETE FROM journal WHERE %s AND id <= ?", condition);
    int64_t numbers[3] = {end, CHUNK};
    int result = run(database, count, numbers);
    state->size -= numbers[1];
    if (!result)
        result = run(database, drop, numbers);
    free(count);
    free(drop);
    return result ? result : read_oldest_id(database, state);
}

static int make_room(sqlite3 *database, struct journal_state *state)
{
    int64_t numbers[3] = {JOURNAL_POLLED_KEPT};
    int result = run(
        database, "SELECT id FROM journal WHERE polled ORDER BY id DESC LIMIT 1 OFFSET ?", numbers);
    if (result)
        return result;
    return numbers[0] ? delete_chunk(database, "polled", numbers[0] + 1, state)
                      : delete_chunk(database, "1", INT64_MAX, state);
}

static int prune(sqlite3 *database, struct journal_changes *changes)
{
    struct journal_state *state = &changes->state;
    int64_t first_kept = journal_first_kept_id(changes->limits);
    int result = SQLITE_OK;
    if (!journal_table_needs_pruning(state, changes->limits))
        return result;
    for (size_t left = CHUNKS_PER_COMMIT + 2 * changes->entries.count / CHUNK;
         !result && left && state->oldest_id; left--) {
        if (state->oldest_id < first_kept)
            result = delete_chunk(database, "1", first_kept, state);
        else if (is_too_large(state, changes->limits))
            result = make_room(database, state);
    }
    return result;
}

int journal_table_write(sqlite3 *database, struct journal_changes *changes)
{
    const struct journal_state *state = &changes->state;
    int result = insert(database, changes);
    if (!result)
        result = prune(database, changes);
    int64_t numbers[3] = {state->newest_id, state->size, state->is_running};
    return result ? result
                  : run(database, "REPLACE INTO journal_state VALUES (1, ?, ?, ?)", numbers);
}
