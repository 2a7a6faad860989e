#include "config/panel/named_keys.h"

#include "base/json.h"
#include "config/keys/keys.h"
#include "config/keys/topic.h"
#include "config/panel/entities.h"
#include "config/panel/expressions.h"
#include "config/panel/mappings.h"
#include "config/panel/urls.h"

static bool read_code(json_t *json, struct named_key *key, struct error *error)
{
    const json_t *given = json_object_get(json, "key");
    struct number number;
    int64_t code;
    key->code = ANY_NUMBER;
    if (number_from_json(given, &number, error)) {
        if (!number_to_integer(number, 0, UINT16_MAX, &code, error))
            return FAIL_IN(error, "key");
        key->code = (int)code;
    }
    key->text = json_string_value(given);
    if (key->code == ANY_NUMBER && !json_string_length(given))
        return FAIL(error, ERROR_BAD_VALUE, "key: give its number, or the text that it sends");
    return true;
}

static bool read_key(struct panel_spec *spec, json_t *json, struct named_key *key,
                     struct error *error)
{
    key->page = ANY_NUMBER;
    keys_fill(named_key_keys, json, key);
    if (!is_topic_level(key->name))
        return FAIL(error, ERROR_BAD_VALUE,
                    "name: use up to 64 bytes, without '/', '+', '#' or control characters");
    if (key->target.settle_ms || key->target.confirm)
        return FAIL(error, ERROR_BAD_VALUE,
                    "target: settle_ms and confirm are for a variable with a source; remove them");
    return read_code(json, key, error) && entities_check_key(json, error) &&
           urls_read_target(spec, json, &key->target, error) &&
           expressions_read_target(spec, json, &key->target, error) &&
           mappings_check_target(&key->target, error);
}

static bool is_same_key(const struct named_key *a, const struct named_key *b)
{
    if (a->page != b->page || a->code != b->code || a->action != b->action)
        return false;
    return a->code != ANY_NUMBER || strcmp(a->text, b->text) == 0;
}

static bool check_unique(const struct named_key *keys, size_t index, struct error *error)
{
    for (size_t i = 0; i < index; i++)
        if (is_same_key(&keys[i], &keys[index]))
            return FAIL(error, ERROR_BAD_VALUE,
                        "this is the same key as \"%s\"; correct its page, key or action",
                        keys[i].name);
    return true;
}

static bool add_key(struct panel_spec *spec, const json_t *given, json_t *list, const char *where,
                    struct error *error)
{
    char *place = xformat("%s.keys[%zu]", where, spec->key_count);
    json_t *json = keys_resolve(named_key_keys, NULL, given, place, NULL, error);
    bool ok = json != NULL;
    if (ok) {
        json_array_append_new(list, json);
        ok = (read_key(spec, json, &spec->keys[spec->key_count], error) &&
              check_unique(spec->keys, spec->key_count, error)) ||
             FAIL_IN(error, "%s", place);
    }
    spec->key_count++;
    free(place);
    return ok;
}

/* Whether one of the first `count` keys, which the user has given, is this key of the project. A
 * key for any page counts too, since the project's key for one page would win over it. */
static bool is_already_named(const struct panel_spec *spec, size_t count, const json_t *inherited)
{
    for (const struct named_key *key = spec->keys; key < spec->keys + count; key++)
        if (key->code == json_get_integer(inherited, "key") &&
            (key->page == ANY_NUMBER || key->page == json_get_integer(inherited, "page")))
            return true;
    return false;
}

bool named_keys_read(struct panel_spec *spec, const json_t *inherited, const char *where,
                     struct error *error)
{
    const struct family *family = spec->dialect.family;
    const json_t *given = json_object_get(spec->json, "keys");
    size_t count = json_array_size(given);
    if (!given && !inherited)
        return true;
    if ((given && !json_is_array(given)) || count > NAMED_KEY_LIMIT)
        return FAIL(error, ERROR_BAD_VALUE, "%s.keys: expected a list of up to %d keys", where,
                    NAMED_KEY_LIMIT);
    if (count && !family->reports_keys)
        return FAIL(error, ERROR_BAD_VALUE,
                    "%s.keys: the keys of a %s panel write to variables; declare those, with "
                    "\"momentary\"",
                    where, family->name);
    json_t *list = json_array();
    spec->own_key_count = count;
    bool ok = true;
    spec->keys = xalloc((count + json_array_size(inherited)) * sizeof *spec->keys);
    for (size_t i = 0; ok && i < count; i++)
        ok = add_key(spec, json_array_get(given, i), list, where, error);
    for (size_t i = 0; ok && i < json_array_size(inherited) && spec->key_count < NAMED_KEY_LIMIT;
         i++)
        if (!is_already_named(spec, count, json_array_get(inherited, i)))
            ok = add_key(spec, json_array_get(inherited, i), list, where, error);
    json_object_set_new(spec->json, "keys", list);
    return ok;
}
