/* The keys of the configuration, as rows of tables.
 *
 * A key must be checked, given its default, copied into a struct, and described for editors, API
 * clients and the manual. If each of those had a list of its own, the lists would drift apart.
 * Here one row says it all, and everything else walks the tables:
 *
 *           +-> keys_resolve() -> keys_fill()      checked JSON, and then the struct
 *           +-> config/schema.c                    the JSON Schema, and from it
 * docs/reference/keys.md row --+-> config/csv/csv_columns.c           a column of a spreadsheet
 *           +-> http/routes/openapi_schemas.c      a member in the OpenAPI document
 *           +-> cli/settings.c                     an environment variable and a flag
 *
 * Suppose that variables are to get a key "deadband". That takes four steps.
 *
 * 1. Add `double deadband;` to `struct variable` in protocol/core/variable.h.
 * 2. Copy a row of variable_keys in key_tables.c, and change it:
 *
 *        {"deadband", KEY_NUMBER, "A smaller change is not published.", IN_VARIABLE(deadband),
 *         .example = "0.5", .titles = "hysteresis"},
 *
 *    These are its name, kind, text and member, an example for the reference, and another title
 *    for its column. A default could follow the text. Give a variable's key none, since that would
 *    change the fingerprints of stored variables, and every retained source would be applied again
 *    after the upgrade.
 * 3. Use `variable->deadband` in the engine.
 * 4. Build, and run scripts/generate.
 *
 * The key is then accepted in JSON and CSV. A key
 * of a panel or an adapter is added in the same way, to that table. Only a rule that involves other
 * keys needs a check of its own, such as check_meaning() in config/panel/variables.c.
 *
 * family_texts.c fills in what the texts say about the families, and spellings.c knows other names
 * for types and families. topic.c and origin.c check two kinds of text that adapters use too. */
#include "config/keys/keys.h"

#include "base/file.h"
#include "base/json.h"
#include "protocol/core/place.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

enum { SECRET_LIMIT = 4096 };

char *secret_read(const char *path, struct error *error)
{
    struct buffer text = {0};
    if (!file_read(path, SECRET_LIMIT, &text, error)) {
        buffer_free(&text);
        return NULL;
    }
    buffer_truncate(&text, strcspn(buffer_text(&text), "\r\n"));
    return buffer_take(&text);
}

static json_t *refuse(struct error *error, const char *expected)
{
    error_set(error, ERROR_BAD_VALUE, "expected %s", expected);
    return NULL;
}

/* A word of digits, such as the MQTT version 5, may be written without quotes. */
static bool spells_word(const json_t *value, const char *word)
{
    char *text = json_print_plain(value);
    bool same = (json_is_string(value) || json_is_integer(value)) && strcasecmp(word, text) == 0;
    free(text);
    return same;
}

static json_t *resolve_word(const struct key *key, const json_t *value, struct error *error)
{
    struct buffer list = {0};
    if (!key->words)
        return json_is_string(value) ? json_deep_copy(value) : refuse(error, "text in quotes");
    for (const char *const *word = key->words; *word; word++) {
        if (spells_word(value, *word)) {
            buffer_free(&list);
            return json_string(*word);
        }
        buffer_format(&list, "%s%s", list.size ? ", " : "", *word);
    }
    char *given = json_print(value);
    error_set(error, ERROR_BAD_VALUE, "%.60s is not one of %s", given, buffer_text(&list));
    buffer_free(&list);
    free(given);
    return NULL;
}

static json_t *resolve_words(const struct key *key, const json_t *value, struct error *error)
{
    if (!json_is_array(value))
        return refuse(error, "a list in square brackets");
    json_t *words = json_array();
    for (size_t i = 0; i < json_array_size(value); i++) {
        json_t *word = resolve_word(key, json_array_get(value, i), error);
        if (!word) {
            json_decref(words);
            return NULL;
        }
        json_array_append_new(words, word);
    }
    return words;
}

static json_t *resolve_number(const struct key *key, const json_t *value, struct error *error)
{
    struct number number;
    int64_t integer;
    if (key->kind == KEY_FLAG) {
        bool ok = number_from_json(value, &number, error) &&
                  number_to_integer(number, 0, 1, &integer, error);
        return ok ? json_boolean(integer) : refuse(error, "true or false");
    }
    if (json_is_boolean(value) || !number_from_json(value, &number, error) ||
        !isfinite(number.real))
        return refuse(error, "a number");
    if (key->kind == KEY_INTEGER &&
        !number_to_integer(number, (int64_t)key->min, (int64_t)key->max, &integer, error))
        return NULL;
    if (key_has_range(key) && (number.real < key->min || number.real > key->max)) {
        error_set(error, ERROR_BAD_VALUE, "expected a number from %g to %g", key->min, key->max);
        return NULL;
    }
    return number_to_json(number);
}

static bool add_name(json_t *names, const char *key, json_t *word, struct error *error)
{
    struct number number;
    if (!number_parse(key, &number, error) || !isfinite(number.real) || !json_string_length(word))
        return FAIL(error, ERROR_BAD_VALUE,
                    "\"%.40s\": expected a number as the key and a word as its value", key);
    json_t *canonical = number_to_json(number);
    char *spelled = json_print(canonical);
    const json_t *earlier = json_object_get(names, spelled);
    bool ok = !earlier || json_equal(earlier, word) ||
              FAIL(error, ERROR_BAD_VALUE,
                   "%s is both \"%.40s\" and \"%.40s\"; correct one of the numbers", spelled,
                   json_string_value(earlier), json_string_value(word));
    json_object_set(names, spelled, word);
    json_decref(canonical);
    free(spelled);
    return ok;
}

static json_t *resolve_names(const json_t *value, struct error *error)
{
    if (!json_is_object(value))
        return refuse(error, "an object such as {\"0\": \"off\", \"1\": \"on\"}");
    json_t *names = json_object();
    const char *key;
    json_t *word;
    json_object_foreach ((json_t *)value, key, word) {
        if (!add_name(names, key, word, error)) {
            json_decref(names);
            return NULL;
        }
    }
    return names;
}

static json_t *resolve_text(const struct key *key, const json_t *value, const char *folder,
                            struct error *error)
{
    const char *text = json_string_value(value);
    uint32_t address;
    if (key->kind == KEY_ADDRESS && !text)
        return refuse(error, "a hexadecimal address in quotes, such as \"0x080000\"");
    if (!text)
        return refuse(error, "text in quotes");
    if (key->kind == KEY_ADDRESS && !address_parse(text, &address, error))
        return NULL;
    if (!*text && (key->required || key->kind != KEY_TEXT))
        return refuse(error, "something here, but it is empty; fill it in");
    char *resolved = key->kind == KEY_PATH ? path_join(folder, text) : xstrdup(text);
    json_t *json = json_text(resolved);
    free(resolved);
    return json;
}

static json_t *resolve_value(const struct key *key, const json_t *value, const char *folder,
                             struct error *error)
{
    switch (key->kind) {
    case KEY_WORD: return resolve_word(key, value, error);
    case KEY_WORDS: return resolve_words(key, value, error);
    case KEY_INTEGER:
    case KEY_NUMBER:
    case KEY_FLAG: return resolve_number(key, value, error);
    case KEY_NAMES: return resolve_names(value, error);
    case KEY_OWN: return json_deep_copy(value);
    default: return resolve_text(key, value, folder, error);
    }
}

static bool is_secret_file(const struct key *key, const char *name)
{
    return key->kind == KEY_SECRET && text_starts_with(name, key->name) &&
           strcmp(name + strlen(key->name), "_file") == 0;
}

static bool check_name(const struct key *keys, const struct param *extra, const char *name,
                       struct error *error)
{
    struct nearest nearest = {0};
    for (const struct key *key = keys; key->name; key++) {
        if (strcmp(key->name, name) == 0 || is_secret_file(key, name))
            return true;
        nearest_offer(&nearest, name, key->name);
    }
    for (; extra && extra->name; extra++) {
        if (strcmp(extra->name, name) == 0)
            return true;
        nearest_offer(&nearest, name, extra->name);
    }
    return FAIL(
        error, ERROR_BAD_REQUEST, "unknown key; %s",
        nearest_advice(&nearest, "remove it, or see keys.md in the manual for those that go here"));
}

/* Without the full stop. */
static int first_sentence_size(const char *text)
{
    const char *end = strstr(text, ". ");
    return (int)(end ? (size_t)(end - text) : strlen(text) - 1);
}

/* Sets `*value` to a new reference, or to NULL if the key is absent and has no default. A null
 * counts as absent. */
static bool find_value(const struct key *key, const json_t *given, const char *folder,
                       json_t **value, struct error *error)
{
    char file_key[32];
    snprintf(file_key, sizeof file_key, "%s_file", key->name);
    const json_t *file = key->kind == KEY_SECRET ? json_object_get(given, file_key) : NULL;
    *value = json_object_get(given, key->name);
    if (file && (*value || !json_is_string(file)))
        return FAIL(error, ERROR_BAD_REQUEST, "give either this or a path in \"%s\"", file_key);
    if (file) {
        char *path = path_join(folder, json_string_value(file));
        char *secret = secret_read(path, error);
        *value = secret ? json_text(secret) : NULL;
        free(path);
        free(secret);
        return *value != NULL;
    }
    if (*value && !json_is_null(*value))
        json_incref(*value);
    else
        *value = key->fallback ? json_loads(key->fallback, JSON_DECODE_ANY, NULL) : NULL;
    if (*value || !key->required)
        return true;
    return FAIL(error, ERROR_BAD_REQUEST, "is missing (%.*s)", first_sentence_size(key->text),
                key->text);
}

/* Adds the key's value to `out`, if it has one. `place` names the key in errors. */
static bool resolve_key(const struct key *key, const json_t *given, json_t *out, const char *place,
                        const char *folder, struct error *error)
{
    json_t *value;
    if (!find_value(key, given, folder, &value, error))
        return FAIL_IN(error, "%s", place);
    if (!value)
        return true;
    json_t *resolved;
    if (key->or_flag && !json_is_object(value)) {
        resolved = resolve_number(&(struct key){.kind = KEY_FLAG}, value, error);
        if (!resolved)
            error_set(error, ERROR_BAD_VALUE, "%s: expected true, false or an object", place);
    } else if (key->kind == KEY_OBJECT) {
        resolved = keys_resolve(key->members, NULL, value, place, folder, error);
    } else {
        resolved = resolve_value(key, value, folder, error);
        if (!resolved)
            error_wrap(error, "%s", place);
    }
    json_decref(value);
    if (!resolved)
        return false;
    json_object_set_new(out, key->name, resolved);
    return true;
}

json_t *keys_resolve(const struct key *keys, const struct param *extra, const json_t *given,
                     const char *where, const char *folder, struct error *error)
{
    const char *name;
    json_t *value;
    if (!json_is_object(given)) {
        error_set(error, ERROR_BAD_VALUE, "%s: expected an object in curly brackets",
                  *where ? where : "the top level");
        return NULL;
    }
    json_object_foreach ((json_t *)given, name, value) {
        if (!check_name(keys, extra, name, error)) {
            error_wrap(error, "%s%s%.60s", where, *where ? "." : "", name);
            return NULL;
        }
    }
    json_t *out = json_object();
    for (const struct key *key = keys; key->name; key++) {
        char *place = xformat("%s%s%s", where, *where ? "." : "", key->name);
        bool ok = resolve_key(key, given, out, place, folder, error);
        free(place);
        if (!ok) {
            json_decref(out);
            return NULL;
        }
    }
    for (; extra && extra->name; extra++)
        json_object_set_new(out, extra->name, json_deep_copy(json_object_get(given, extra->name)));
    return out;
}

json_t *keys_resolve_switch(const struct key *keys, const json_t *resolved)
{
    struct error never;
    if (!json_is_true(resolved))
        return json_is_object(resolved) ? json_deep_copy(resolved) : NULL;
    json_t *empty = json_object();
    json_t *defaults = keys_resolve(keys, NULL, empty, "", NULL, &never);
    json_decref(empty);
    return defaults;
}

const struct key *keys_find(const struct key *keys, const char *name)
{
    for (; keys->name; keys++)
        if (strcmp(keys->name, name) == 0)
            return keys;
    return NULL;
}

/* A resolved value as a number: a flag is 0 or 1, and a word is its index. */
static double number_of(const struct key *key, const json_t *value)
{
    if (key->kind == KEY_FLAG)
        return json_is_true(value) ? 1 : 0;
    if (key->kind != KEY_WORD) {
        assert(json_is_number(value));
        return json_number_value(value);
    }
    unsigned index = 0;
    while (strcmp(key->words[index], json_string_value(value)) != 0)
        index++;
    return index;
}

static micros duration_of(const struct key *key, const json_t *value)
{
    const char *unit = strrchr(key->name, '_');
    micros one = unit && strcmp(unit, "_s") == 0 ? SECONDS(1) : MILLISECONDS(1);
    return (micros)(number_of(key, value) * (double)one);
}

static void fill_member(const struct key *key, const json_t *value, void *member)
{
    switch (key->member_type) {
    case MEMBER_TEXT: *(const char **)member = json_string_value(value); break;
    case MEMBER_JSON: *(const json_t **)member = value; break;
    case MEMBER_BOOL: *(bool *)member = number_of(key, value) != 0; break;
    case MEMBER_INT: *(int *)member = (int)number_of(key, value); break;
    case MEMBER_UNSIGNED: *(unsigned *)member = (unsigned)number_of(key, value); break;
    case MEMBER_UNSIGNED_LONG:
        *(unsigned long *)member = (unsigned long)number_of(key, value);
        break;
    case MEMBER_DOUBLE: *(double *)member = number_of(key, value); break;
    case MEMBER_MICROS: *(micros *)member = duration_of(key, value); break;
    case MEMBER_STRUCT:
    case MEMBER_NONE: break;
    }
}

void keys_fill(const struct key *keys, const json_t *resolved, void *destination)
{
    for (const struct key *key = keys; key->name; key++) {
        const json_t *value = json_object_get(resolved, key->name);
        void *member = (char *)destination + key->member_offset;
        if (!value)
            continue;
        fill_member(key, value, member);
        if (key->kind == KEY_OBJECT)
            keys_fill(key->members, value,
                      key->member_type == MEMBER_STRUCT ? member : destination);
    }
}

bool keys_check_readable(const json_t *section, const char *key, struct error *error)
{
    const char *path = json_get_text(section, key);
    if (!path || access(path, R_OK) == 0)
        return true;
    return FAIL(error, ERROR_NOT_FOUND, "%s: cannot read %s: %s", key, path, errno_text(errno));
}

bool keys_check_certificate(const json_t *section, struct error *error)
{
    bool has_certificate = json_object_get(section, "cert_file") != NULL;
    bool has_key = json_object_get(section, "key_file") != NULL;
    if (has_certificate != has_key)
        return FAIL(error, ERROR_BAD_REQUEST, "cert_file and key_file go together; give both");
    return keys_check_readable(section, "cert_file", error) &&
           keys_check_readable(section, "key_file", error);
}
