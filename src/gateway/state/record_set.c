#include "gateway/state/record_set.h"

json_t *record_set_section(json_t *set, const char *owner)
{
    if (!json_object_get(set, owner))
        json_object_set_new(set, owner, json_object());
    return json_object_get(set, owner);
}

json_t *record_set_get(const json_t *set, const char *owner, const char *key)
{
    return json_object_get(json_object_get(set, owner), key);
}

void record_set_put(json_t *set, const char *owner, const char *key, const json_t *text)
{
    json_object_set_new(record_set_section(set, owner), key, json_deep_copy(text));
}

bool record_set_remove(json_t *set, const char *owner, const char *key)
{
    json_t *section = json_object_get(set, owner);
    if (!section || json_object_del(section, key) != 0)
        return false;
    if (!json_object_size(section))
        json_object_del(set, owner);
    return true;
}

static void merge(json_t *set, json_t *newer, bool null_removes)
{
    const char *owner;
    const char *key;
    json_t *section;
    json_t *text;
    json_object_foreach (newer, owner, section) {
        json_object_foreach (section, key, text) {
            if (null_removes && json_is_null(text))
                record_set_remove(set, owner, key);
            else
                record_set_put(set, owner, key, text);
        }
    }
}

void record_set_add(json_t *set, json_t *newer)
{
    merge(set, newer, false);
}

void record_set_apply(json_t *set, json_t *changes)
{
    merge(set, changes, true);
}
