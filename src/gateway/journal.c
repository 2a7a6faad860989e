#include "gateway/journal.h"

#include "base/json.h"
#include "gateway/journal/journal_secrets.h"

void journal_add(struct gateway *gateway, const char *panel, const char *kind, json_t *fields)
{
    journal_log_add(&gateway->journal, panel, kind, fields, false);
}

json_t *journal_read(struct gateway *gateway, const struct journal_query *query,
                     struct error *error)
{
    json_t *entries = journal_log_read(&gateway->journal, query, error);
    for (size_t i = 0; i < json_array_size(entries); i++) {
        json_t *entry = json_array_get(entries, i);
        const char *panel = json_get_text(entry, "panel");
        const struct panel_handle *handle = panel ? gateway_find(gateway, panel, NULL) : NULL;
        if (handle)
            journal_hide_secrets(handle->spec, json_get_text(entry, "kind"), entry);
    }
    return entries;
}

int64_t journal_newest_id(struct gateway *gateway)
{
    return journal_log_newest_id(&gateway->journal);
}
