/* A page must come quickly from a million entries, however few of them fit the query. So each
 * condition becomes a range in an index. Times become a range of ids (see journal_next_id). Each
 * pair of a panel and a kind is one range that is sorted by id, and SQLite merges those ranges row
 * by row, only as far as the page needs. */
#include "store/journal_reader.h"

#include "base/buffer.h"
#include "base/json.h"

#include <sqlite3.h>

enum {
    /* The store locks readers out while it saves restless values. */
    LOCK_WAIT_MS = 1000,
    /* With more panels, the ranges are by kind alone, and other panels' rows are passed over. */
    PANEL_RANGE_LIMIT = 16,
};

#define SELECT "SELECT id, time, panel, kind, fields FROM journal "
#define IN_RANGE "id > ?1 AND id < ?2"

/* Finds the ids between which the times of the query lie. */
static int narrow(sqlite3 *database, struct journal_query *query)
{
    query->after = MAX(query->after, query->from * JOURNAL_IDS_PER_MS - 1);
    if (!query->to)
        return SQLITE_OK;
    sqlite3_stmt *statement;
    int result = sqlite3_prepare_v2(database,
                                    "SELECT max(id) FROM journal INDEXED BY journal_displaced "
                                    "WHERE id >= (time + 1) * 100 AND time >= ? AND time < ?",
                                    -1, &statement, NULL);
    if (result)
        return result;
    sqlite3_bind_int64(statement, 1, query->from);
    sqlite3_bind_int64(statement, 2, query->to);
    int64_t displaced =
        sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    query->before = MIN(query->before, MAX(query->to * JOURNAL_IDS_PER_MS, displaced + 1));
    return sqlite3_finalize(statement);
}

/* `panel` is the number of the parameter that holds the panel's id, or 0 for any panel. */
static void add_ranges(struct buffer *sql, const struct journal_query *query, size_t panel)
{
    for (const char *const *kind = journal_kinds; *kind; kind++) {
        if (query->kinds && !json_has_text(query->kinds, *kind))
            continue;
        buffer_format(sql, "%s" SELECT "INDEXED BY journal_by_%s WHERE kind = '%s' AND " IN_RANGE,
                      sql->size ? " UNION ALL " : "", panel ? "panel" : "kind", *kind);
        if (panel)
            buffer_format(sql, " AND panel = ?%zu", panel);
    }
}

static int prepare(sqlite3 *database, const struct journal_query *query, sqlite3_stmt **statement)
{
    enum { FIRST_PANEL = 3 };
    struct buffer sql = {0};
    size_t panels = json_array_size(query->panels);
    if (panels > PANEL_RANGE_LIMIT)
        panels = 0;
    for (size_t i = 0; i < panels; i++)
        add_ranges(&sql, query, FIRST_PANEL + i);
    if (!panels && query->kinds)
        add_ranges(&sql, query, 0);
    if (!sql.size)
        buffer_add_text(&sql, SELECT "WHERE " IN_RANGE);
    buffer_add_text(&sql, query->is_newest_first ? " ORDER BY id DESC" : " ORDER BY id");
    int result = sqlite3_prepare_v2(database, buffer_text(&sql), -1, statement, NULL);
    buffer_free(&sql);
    if (result)
        return result;
    sqlite3_bind_int64(*statement, 1, query->after);
    sqlite3_bind_int64(*statement, 2, query->before);
    for (size_t i = 0; i < panels; i++) {
        const char *panel = json_string_value(json_array_get(query->panels, i));
        bool is_repeat = false;
        for (size_t earlier = 0; earlier < i; earlier++)
            is_repeat |= json_equal(json_array_get(query->panels, earlier),
                                    json_array_get(query->panels, i));
        /* NULL matches no row, so a panel that is listed twice gives its entries once. */
        sqlite3_bind_text(*statement, (int)(FIRST_PANEL + i), is_repeat ? NULL : panel, -1,
                          SQLITE_STATIC);
    }
    return SQLITE_OK;
}

static const char *text_at(sqlite3_stmt *row, int column)
{
    const unsigned char *text = sqlite3_column_text(row, column);
    return text ? (const char *)text : "";
}

static int read_rows(sqlite3 *database, const struct journal_query *query, json_t *entries)
{
    sqlite3_stmt *row;
    int result = prepare(database, query, &row);
    if (result)
        return result;
    while (json_array_size(entries) < query->limit && sqlite3_step(row) == SQLITE_ROW) {
        const struct journal_entry entry = {sqlite3_column_int64(row, 0),
                                            sqlite3_column_int64(row, 1), text_at(row, 2),
                                            text_at(row, 3), text_at(row, 4)};
        if (journal_entry_fits(&entry, query))
            json_array_append_new(entries, journal_entry_to_json(&entry));
    }
    return sqlite3_finalize(row);
}

bool journal_reader_read(const void *path, const struct journal_query *query, json_t *entries,
                         struct error *error)
{
    struct journal_query narrowed = *query;
    sqlite3 *database;
    int result = sqlite3_open_v2(path, &database, SQLITE_OPEN_READONLY, NULL);
    if (!result) {
        sqlite3_busy_timeout(database, LOCK_WAIT_MS);
        sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
        result = narrow(database, &narrowed);
    }
    if (!result)
        result = read_rows(database, &narrowed, entries);
    sqlite3_close(database);
    if (result)
        return FAIL(error, result == SQLITE_BUSY ? ERROR_BUSY : ERROR_SYSTEM,
                    "cannot read the journal: %s; try again, and check the disk if it goes on",
                    sqlite3_errstr(result));
    return true;
}
