#include "store/contents.h"

#include "gateway/state/record_set.h"

struct contents {
    json_t *records;
    struct buffer log;
    struct outbox outboxes[EVENT_TABLE_COUNT];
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
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        gateway_add_stored_events(gateway, event_table_names[i], &contents->outboxes[i]);
    record_store_load(&gateway->record_store, contents->records);
    return is_whole;
}

int contents_load(sqlite3 *database, struct gateway *gateway, struct unsaved *unsaved)
{
    struct contents contents = {.records = json_object()};
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        outbox_init(&contents.outboxes[i]);
    int result = database_load(database, contents.records, &contents.log, contents.outboxes);
    if (!result)
        result = database_check(database);
    if ((!result || database_is_damage(result)) && !hand_over(&contents, gateway, unsaved))
        result = SQLITE_CORRUPT;
    for (size_t i = 0; i < EVENT_TABLE_COUNT; i++)
        outbox_destroy(&contents.outboxes[i]);
    buffer_free(&contents.log);
    json_decref(contents.records);
    return result;
}
