#include "gateway/journal/journal_entry.h"

#include "base/clock.h"
#include "base/json.h"

const char *const journal_kinds[] = {"touch",  "key",     "value", "page",    "status", "restart",
                                     "target", "command", "rule",  "gateway", NULL};

static const char *append(char **end, const char *text)
{
    char *start = *end;
    size_t size = strlen(text) + 1;
    memcpy(start, text, size);
    *end += size;
    return start;
}

struct journal_entry *journal_entry_copy(const struct journal_entry *entry)
{
    size_t texts = strlen(entry->panel) + strlen(entry->kind) + strlen(entry->fields) + 3;
    struct journal_entry *copy = xmalloc(sizeof *copy + texts);
    char *end = (char *)(copy + 1);
    *copy = *entry;
    copy->panel = append(&end, entry->panel);
    copy->kind = append(&end, entry->kind);
    copy->fields = append(&end, entry->fields);
    return copy;
}

/* The panel counts twice, because an index holds it too. */
size_t journal_entry_size(const struct journal_entry *entry)
{
    return JOURNAL_ENTRY_OVERHEAD + 2 * strlen(entry->panel) + strlen(entry->fields);
}

bool journal_entry_fits(const struct journal_entry *entry, const struct journal_query *query)
{
    return entry->id > query->after && (!query->before || entry->id < query->before) &&
           entry->time >= query->from && (!query->to || entry->time < query->to) &&
           (!query->panels || json_has_text(query->panels, entry->panel)) &&
           (!query->kinds || json_has_text(query->kinds, entry->kind));
}

json_t *journal_entry_to_json(const struct journal_entry *entry)
{
    char time[TIMESTAMP_SIZE];
    clock_format(entry->time, time);
    json_t *json =
        json_pack("{sI ss so so}", "id", (json_int_t)entry->id, "time", time, "panel",
                  json_text(*entry->panel ? entry->panel : NULL), "kind", json_text(entry->kind));
    json_object_update_new(json, json_loads(entry->fields, JSON_ALLOW_NUL, NULL));
    return json;
}

int64_t journal_next_id(int64_t last_id, int64_t time)
{
    return MAX(last_id + 1, time * JOURNAL_IDS_PER_MS);
}
