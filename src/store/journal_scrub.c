#include "store/journal_scrub.h"

#include "base/codec.h"
#include "base/json.h"
#include "gateway/journal/journal_secrets.h"

#include <stdio.h>

enum { ROWS_PER_STEP = 2000 };

static const char *const kinds[] = {"value", "target", "command"};

/* The rows of one step. */
struct step_rows {
    char panel[PANEL_ID_SIZE];
    int64_t print; /* a fingerprint of its secrets */
    json_t *rows;  /* each is [id, fields] */
};

/* A reload holds the gateway's lock while panels stop, and saves must not wait for that. So this
 * gives up instead, and the store comes back. It returns the panel in hand with the lock held, or
 * else NULL. */
static const struct panel_spec *lock_panel(const struct journal_scrub *scrub,
                                           struct gateway *gateway)
{
    if (pthread_rwlock_tryrdlock(&gateway->lock) != 0)
        return NULL;
    if (scrub->generation == gateway->generation && scrub->panel < gateway->handle_count)
        return gateway->handles[scrub->panel]->spec;
    gateway_unlock(gateway);
    return NULL;
}

bool journal_scrub_has_work(struct journal_scrub *scrub, struct gateway *gateway)
{
    if (pthread_rwlock_tryrdlock(&gateway->lock) != 0)
        return true;
    if (scrub->generation != gateway->generation)
        *scrub = (struct journal_scrub){gateway->generation};
    while (scrub->panel < gateway->handle_count &&
           !gateway->handles[scrub->panel]->spec->secret_count)
        scrub->panel++;
    bool has_work = scrub->panel < gateway->handle_count;
    gateway_unlock(gateway);
    return has_work;
}

static int64_t print_of_secrets(const struct panel_spec *spec)
{
    struct buffer all = {0};
    for (size_t i = 0; i < spec->secret_count; i++) {
        const struct variable *variable = spec->secrets[i].variable;
        struct span span = secret_span(&spec->secrets[i]);
        buffer_format(&all, "%s %u %u %u %u;", variable->name ? variable->name : "", span.first,
                      span.end, variable->shift, variable->bits);
    }
    int64_t print = (int64_t)(fingerprint(all.data, all.size) >> 1);
    buffer_free(&all);
    return print;
}

/* Runs a statement that takes a text and a number. `answer` may be NULL, or gets the first column.
 */
static int run(sqlite3 *database, const char *sql, const char *text, int64_t number,
               int64_t *answer)
{
    sqlite3_stmt *statement;
    int result = sqlite3_prepare_v2(database, sql, -1, &statement, NULL);
    if (result)
        return result;
    sqlite3_bind_text(statement, 1, text, -1, SQLITE_STATIC);
    sqlite3_bind_int64(statement, 2, number);
    if (sqlite3_step(statement) == SQLITE_ROW && answer)
        *answer = sqlite3_column_int64(statement, 0);
    return sqlite3_finalize(statement);
}

static int read_rows(const struct journal_scrub *scrub, sqlite3 *database, struct step_rows *step)
{
    sqlite3_stmt *row;
    int result = sqlite3_prepare_v2(database,
                                    "SELECT id, fields FROM journal INDEXED BY journal_by_panel "
                                    "WHERE panel = ? AND kind = ? AND id > ? ORDER BY id",
                                    -1, &row, NULL);
    if (result)
        return result;
    sqlite3_bind_text(row, 1, step->panel, -1, SQLITE_STATIC);
    sqlite3_bind_text(row, 2, kinds[scrub->kind], -1, SQLITE_STATIC);
    sqlite3_bind_int64(row, 3, scrub->after);
    while (json_array_size(step->rows) < ROWS_PER_STEP && sqlite3_step(row) == SQLITE_ROW) {
        json_t *fields =
            json_loads((const char *)sqlite3_column_text(row, 1), JSON_ALLOW_NUL, NULL);
        json_array_append_new(
            step->rows, json_pack("[I o?]", (json_int_t)sqlite3_column_int64(row, 0), fields));
    }
    return sqlite3_finalize(row);
}

/* Returns a new list of the rows that have changed. */
static json_t *hide_in_rows(const struct panel_spec *spec, const char *kind, const json_t *rows)
{
    json_t *changed = json_array();
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *fields = json_array_get(json_array_get(rows, i), 1);
        if (json_get_flag(fields, "secret"))
            continue;
        journal_hide_secrets(spec, kind, fields);
        if (json_get_flag(fields, "secret"))
            json_array_append(changed, json_array_get(rows, i));
    }
    return changed;
}

static int write_rows(sqlite3 *database, const json_t *rows)
{
    int result =
        sqlite3_exec(database, "PRAGMA secure_delete = ON; BEGIN IMMEDIATE", NULL, NULL, NULL);
    for (size_t i = 0; !result && i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        char *text = json_print(json_array_get(row, 1));
        result = run(database, "UPDATE journal SET fields = ? WHERE id = ?", text,
                     json_integer_value(json_array_get(row, 0)), NULL);
        free(text);
    }
    if (!result)
        result = sqlite3_exec(database, "COMMIT", NULL, NULL, NULL);
    if (result && !sqlite3_get_autocommit(database))
        sqlite3_exec(database, "ROLLBACK", NULL, NULL, NULL);
    return result;
}

static int scrub_rows(struct journal_scrub *scrub, struct gateway *gateway, sqlite3 *database,
                      struct step_rows *step)
{
    int result = read_rows(scrub, database, step);
    const struct panel_spec *spec = result ? NULL : lock_panel(scrub, gateway);
    if (!spec)
        return result;
    json_t *changed = hide_in_rows(spec, kinds[scrub->kind], step->rows);
    gateway_unlock(gateway);
    if (json_array_size(changed))
        result = write_rows(database, changed);
    json_decref(changed);
    if (result)
        return result;
    const json_t *last = json_array_get(step->rows, ROWS_PER_STEP - 1);
    scrub->after = json_integer_value(json_array_get(last, 0));
    scrub->kind += !last;
    return SQLITE_OK;
}

/* The entries up to the id in "journal_scrubbed" hold none of the secrets that have this print.
 * Later ones may, since the panel may have had other secrets or none in between. */
static int find_start(struct journal_scrub *scrub, sqlite3 *database, const struct step_rows *step)
{
    int64_t id = 0;
    int result = run(database, "SELECT id FROM journal_scrubbed WHERE panel = ? AND print = ?",
                     step->panel, step->print, &id);
    scrub->after = MAX(scrub->after, id);
    return result;
}

static int end_panel(struct journal_scrub *scrub, sqlite3 *database, const struct step_rows *step)
{
    int result = run(database, "REPLACE INTO journal_scrubbed SELECT ?, ?, max(id) FROM journal",
                     step->panel, step->print, NULL);
    if (!result)
        *scrub = (struct journal_scrub){scrub->generation, scrub->panel + 1};
    return result;
}

int journal_scrub_step(struct journal_scrub *scrub, struct gateway *gateway, sqlite3 *database)
{
    const struct panel_spec *spec = lock_panel(scrub, gateway);
    if (!spec)
        return SQLITE_OK;
    struct step_rows step = {.print = print_of_secrets(spec), .rows = json_array()};
    snprintf(step.panel, sizeof step.panel, "%s", spec->id);
    gateway_unlock(gateway);
    int result = find_start(scrub, database, &step);
    if (!result)
        result = scrub->kind < COUNT_OF(kinds) ? scrub_rows(scrub, gateway, database, &step)
                                               : end_panel(scrub, database, &step);
    json_decref(step.rows);
    return result;
}
