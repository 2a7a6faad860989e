#include "store/database.h"

#include "gateway/state/record_set.h"

#define EVENT_COLUMNS "(id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL);"
#define ADD_HISTORY "CREATE TABLE IF NOT EXISTS history " EVENT_COLUMNS

/* The change log counts only while this row exists. A release that does not know the log takes the
 * row for that of a removed panel and deletes it, so that the log cannot later undo what such a
 * release has saved. */
#define LOG_OWNER "_change_log"

const char *const event_table_names[EVENT_TABLE_COUNT] = {"events", "history"};

static const char schema[] =
    "BEGIN;"
    "CREATE TABLE records (owner TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,"
    "                      PRIMARY KEY (owner, key)) WITHOUT ROWID;"
    "CREATE TABLE events " EVENT_COLUMNS ADD_HISTORY "PRAGMA user_version = 2;"
    "COMMIT;";

static int execute(sqlite3 *database, const char *sql)
{
    return sqlite3_exec(database, sql, NULL, NULL, NULL);
}

/* Steps to the first row. The caller finalizes the statement. */
static int query(sqlite3 *database, const char *sql, sqlite3_stmt **statement)
{
    int result = sqlite3_prepare_v2(database, sql, -1, statement, NULL);
    return result == SQLITE_OK ? sqlite3_step(*statement) : result;
}

/* Finalizes the statement, and turns the results of a successful step into SQLITE_OK. */
static int finish(sqlite3_stmt *statement, int result)
{
    sqlite3_finalize(statement);
    return result == SQLITE_ROW || result == SQLITE_DONE ? SQLITE_OK : result;
}

static const char *text_at(sqlite3_stmt *statement, int column)
{
    const unsigned char *text = sqlite3_column_text(statement, column);
    return text ? (const char *)text : "";
}

static int read_format(sqlite3 *database, int *format)
{
    sqlite3_stmt *statement;
    int result = query(database, "PRAGMA user_version", &statement);
    *format = result == SQLITE_ROW ? sqlite3_column_int(statement, 0) : 0;
    return finish(statement, result);
}

int database_format(const char *path)
{
    sqlite3 *database;
    int format = 0;
    if (sqlite3_open_v2(path, &database, SQLITE_OPEN_READONLY, NULL) == SQLITE_OK)
        read_format(database, &format);
    sqlite3_close(database);
    return format;
}

int database_open(const char *path, bool exclusive, struct lock_waiter waiter, sqlite3 **database)
{
    int format = 0;
    int result = sqlite3_open_v2(path, database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, NULL);
    if (!result)
        result = sqlite3_busy_handler(*database, waiter.wait, waiter.context);
    if (!result && exclusive)
        result = execute(*database, "PRAGMA locking_mode = EXCLUSIVE");
    if (!result)
        result = read_format(*database, &format);
    if (!result && format > STORE_FORMAT)
        result = SQLITE_MISMATCH;
    /* FULL, because a commit has to survive the loss of power. */
    if (!result)
        result =
            execute(*database, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                               "PRAGMA journal_size_limit = 4194304; PRAGMA cache_size = -512");
    if (!result && format == 0)
        result = execute(*database, schema);
    return result;
}

/* SQLITE_ERROR counts too, because that is how a missing table is reported. */
bool database_is_damage(int result)
{
    return result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR;
}

static bool has_table(sqlite3 *database, const char *name)
{
    return sqlite3_table_column_metadata(database, NULL, name, NULL, NULL, NULL, NULL, NULL,
                                         NULL) == SQLITE_OK;
}

static int check_table(sqlite3 *database, const char *name)
{
    sqlite3_stmt *statement;
    char *sql = xformat("PRAGMA quick_check(%s)", name);
    int result = query(database, sql, &statement);
    bool damaged = result == SQLITE_ROW && strcmp(text_at(statement, 0), "ok") != 0;
    free(sql);
    return finish(statement, damaged ? SQLITE_CORRUPT : result);
}

/* The journal is left out, because reading all of it from an SD card would hold up the start for
 * seconds. Damage in it shows when that part is written or pruned. */
int database_check(sqlite3 *database)
{
    static const char *const tables[] = {"records", "events", "history", "change_log"};
    int result = SQLITE_OK;
    for (size_t i = 0; !result && i < COUNT_OF(tables); i++)
        if (has_table(database, tables[i]))
            result = check_table(database, tables[i]);
    return result;
}

int database_migrate(sqlite3 *database)
{
    int format;
    int result = read_format(database, &format);
    if (result || (format >= STORE_FORMAT && has_table(database, "history") &&
                   has_table(database, "change_log") && has_table(database, "journal") &&
                   has_table(database, "journal_state")))
        return result;
    /* Every record of format 1 is valid in format 2. The log gets its full size now and is then
     * overwritten in place, because a file that grows writes several further pages each time. */
    char *sql =
        xformat("BEGIN IMMEDIATE;" ADD_HISTORY
                "CREATE TABLE IF NOT EXISTS change_log (id INTEGER PRIMARY KEY, bytes BLOB);"
                "INSERT OR IGNORE INTO change_log VALUES (1, zeroblob(%d));"
                "%s PRAGMA user_version = 2; COMMIT;",
                CHANGE_LOG_SIZE, journal_schema);
    result = execute(database, sql);
    free(sql);
    return result;
}

/* The table's name goes between the two pieces. */
static int prepare_for(sqlite3 *database, const char *start, enum event_table table,
                       const char *rest, sqlite3_stmt **statement)
{
    char *sql = xformat("%s %s %s", start, event_table_names[table], rest);
    int result = sqlite3_prepare_v2(database, sql, -1, statement, NULL);
    free(sql);
    return result;
}

static int load_events(sqlite3 *database, enum event_table table, struct outbox *outbox)
{
    sqlite3_stmt *row;
    int result = prepare_for(database, "SELECT topic, payload FROM", table, "ORDER BY id", &row);
    for (result = result ? result : sqlite3_step(row); result == SQLITE_ROW;
         result = sqlite3_step(row))
        outbox_add(outbox, text_at(row, 0), text_at(row, 1));
    return finish(row, result);
}

static int load_records(sqlite3 *database, json_t *records)
{
    sqlite3_stmt *row;
    int result = query(database, "SELECT owner, key, value FROM records", &row);
    for (; result == SQLITE_ROW; result = sqlite3_step(row))
        json_object_set_new(record_set_section(records, text_at(row, 0)), text_at(row, 1),
                            json_string(text_at(row, 2)));
    return finish(row, result);
}

static int load_log(sqlite3 *database, struct buffer *log)
{
    sqlite3_stmt *row;
    int result = query(database, "SELECT bytes FROM change_log WHERE id = 1", &row);
    if (result == SQLITE_ROW) {
        const void *bytes = sqlite3_column_blob(row, 0);
        buffer_add(log, bytes, (size_t)sqlite3_column_bytes(row, 0));
    }
    return finish(row, result);
}

int database_load(sqlite3 *database, json_t *records, struct buffer *log,
                  struct outbox outboxes[EVENT_TABLE_COUNT])
{
    int result = load_records(database, records);
    bool has_log = json_object_del(records, LOG_OWNER) == 0;
    if (!result && has_log)
        result = load_log(database, log);
    /* All tables are read even if one fails, to save as much as possible from a damaged file. */
    for (enum event_table table = 0; table < EVENT_TABLE_COUNT; table++) {
        if (table == TABLE_HISTORY && !has_table(database, event_table_names[table]))
            continue;
        int own = load_events(database, table, &outboxes[table]);
        result = result ? result : own;
    }
    return result;
}

static int run_once(sqlite3_stmt *statement)
{
    int result = sqlite3_step(statement);
    sqlite3_reset(statement);
    return result == SQLITE_DONE ? SQLITE_OK : result;
}

static int write_owner(sqlite3_stmt *put, sqlite3_stmt *drop, const char *owner, json_t *records)
{
    const char *key;
    json_t *text;
    json_object_foreach (records, key, text) {
        sqlite3_stmt *statement = json_is_null(text) ? drop : put;
        sqlite3_bind_text(statement, 1, owner, -1, SQLITE_STATIC);
        sqlite3_bind_text(statement, 2, key, -1, SQLITE_STATIC);
        if (statement == put)
            sqlite3_bind_text(statement, 3, json_string_value(text), -1, SQLITE_STATIC);
        int result = run_once(statement);
        if (result)
            return result;
    }
    return SQLITE_OK;
}

static int write_records(sqlite3 *database, json_t *changes)
{
    sqlite3_stmt *put = NULL;
    sqlite3_stmt *drop = NULL;
    const char *owner;
    json_t *records;
    int result =
        sqlite3_prepare_v2(database, "REPLACE INTO records VALUES (?, ?, ?)", -1, &put, NULL);
    if (!result)
        result = sqlite3_prepare_v2(database, "DELETE FROM records WHERE owner = ? AND key = ?", -1,
                                    &drop, NULL);
    json_object_foreach (changes, owner, records)
        if (!result)
            result = write_owner(put, drop, owner, records);
    sqlite3_finalize(put);
    return finish(drop, result);
}

static int write_log(sqlite3 *database, const struct log_piece *piece)
{
    sqlite3_blob *blob = NULL;
    int result = SQLITE_OK;
    if (piece->offset == 0)
        result = execute(database, "REPLACE INTO records VALUES ('" LOG_OWNER "', 'used', 'true')");
    if (!result)
        result = sqlite3_blob_open(database, "main", "change_log", "bytes", 1, true, &blob);
    if (!result)
        result =
            sqlite3_blob_write(blob, piece->bytes.data, (int)piece->bytes.size, (int)piece->offset);
    int closed = sqlite3_blob_close(blob);
    return result ? result : closed;
}

static int delete_events(sqlite3 *database, enum event_table table, uint64_t before)
{
    sqlite3_stmt *statement;
    int result = prepare_for(database, "DELETE FROM", table, "WHERE id < ?", &statement);
    if (!result)
        result = sqlite3_bind_int64(statement, 1, (sqlite3_int64)before);
    return finish(statement, result ? result : run_once(statement));
}

static int delete_holes(sqlite3 *database, enum event_table table, const struct outbox_holes *holes)
{
    sqlite3_stmt *statement;
    int result = prepare_for(database, "DELETE FROM", table, "WHERE id = ?", &statement);
    for (size_t i = 0; !result && i < holes->count; i++) {
        sqlite3_bind_int64(statement, 1, (sqlite3_int64)holes->ids[i]);
        result = run_once(statement);
    }
    return finish(statement, result);
}

static int insert_events(sqlite3 *database, enum event_table table,
                         const struct event_changes *changes)
{
    sqlite3_stmt *statement;
    int result = prepare_for(database, "REPLACE INTO", table, "VALUES (?, ?, ?)", &statement);
    for (uint64_t id = changes->next_event; !result && id < changes->end_event; id++) {
        char *event = outbox_copy(changes->outbox, &id);
        if (event && id < changes->end_event) {
            sqlite3_bind_int64(statement, 1, (sqlite3_int64)id);
            sqlite3_bind_text(statement, 2, event, -1, SQLITE_STATIC);
            sqlite3_bind_text(statement, 3, outbox_payload(event), -1, SQLITE_STATIC);
            result = run_once(statement);
            sqlite3_clear_bindings(statement);
        }
        free(event);
    }
    return finish(statement, result);
}

static int write_events(sqlite3 *database, enum event_table table,
                        const struct event_changes *changes)
{
    int result =
        delete_events(database, table, changes->replace_events ? INT64_MAX : changes->first_event);
    if (!result)
        result = delete_holes(database, table, &changes->holes);
    return result ? result : insert_events(database, table, changes);
}

int database_commit(sqlite3 *database, struct commit *commit)
{
    int result = execute(database, "BEGIN IMMEDIATE");
    for (enum event_table table = 0; !result && table < EVENT_TABLE_COUNT; table++)
        result = write_events(database, table, &commit->tables[table]);
    if (!result && commit->records.rows)
        result = write_records(database, commit->records.rows);
    if (!result && commit->records.empties_log)
        result = execute(database, "DELETE FROM records WHERE owner = '" LOG_OWNER "'");
    if (!result && commit->records.piece.bytes.size)
        result = write_log(database, &commit->records.piece);
    if (!result && commit->journal.is_due)
        result = journal_table_write(database, &commit->journal);
    if (!result)
        result = execute(database, "COMMIT");
    if (result && !sqlite3_get_autocommit(database))
        execute(database, "ROLLBACK");
    return result;
}
