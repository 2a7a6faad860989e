#include "store/contents.h"

#include "api/record_set.h"

struct contents {
    json_t *records;
    struct buffer log;
    struct outbox events, history;
};

/* False if the change log is damaged. */
static bool hand_over(struct contents *contents, struct gateway *gateway, struct unsaved *unsaved)
{
    bool is_whole = true;
    if (contents->log.size) {
        json_t *logged = json_object();
        is_whole = change_log_read(&contents->log, logged);
        record_set_apply(contents->records, logged);
        unsaved_inherit_log(unsaved, logged);
        json_decref(logged);
    }
    outbox_add_older(&gateway->outbox, &contents->events);
    outbox_add_older(&gateway->history, &contents->history);
    ledger_load(&gateway->ledger, contents->records);
    return is_whole;
}

int contents_load(sqlite3 *database, struct gateway *gateway, struct unsaved *unsaved)
{
    struct contents contents = {.records = json_object()};
    struct outbox *const outboxes[] = {
        [TABLE_EVENTS] = &contents.events, [TABLE_HISTORY] = &contents.history};
    outbox_init(&contents.events);
    outbox_init(&contents.history);
    int result = database_load(database, contents.records, &contents.log, outboxes);
    if (!result)
        result = database_check(database);
    if ((!result || database_is_damage(result)) && !hand_over(&contents, gateway, unsaved))
        result = SQLITE_CORRUPT;
    outbox_destroy(&contents.events);
    outbox_destroy(&contents.history);
    buffer_free(&contents.log);
    json_decref(contents.records);
    return result;
}
