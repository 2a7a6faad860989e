#include "config/panel/inheritance.h"

#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "project/folder.h"
#include "value/target.h"

#include <ctype.h>

/* The key itself is checked later, with all others. */
static int rotation_of(const json_t *entry)
{
    struct number number;
    struct error ignored;
    int64_t degrees;
    if (number_from_json(json_object_get(entry, "picture_rotation"), &number, &ignored) &&
        number_to_integer(number, 0, 270, &degrees, &ignored))
        return (int)degrees;
    return PROJECT_OWN_ROTATION;
}

static void drop_guessed_encodings(const json_t *variables)
{
    size_t index;
    json_t *variable;
    json_array_foreach (variables, index, variable) {
        const char *encoding = json_get_text(variable, "encoding");
        if (encoding && strcmp(encoding, PROJECT_GUESSED_ENCODING) == 0)
            json_object_del(variable, "encoding");
    }
}

/* A project says only that a text has 8 bits a character. If the panel's own encoding is such a
 * code page, it is a better answer than the project's guess. */
static void prefer_own_encoding(const json_t *entry, const struct project *project)
{
    const char *name = json_get_text(entry, "encoding");
    const struct encoding *own = name ? encoding_find(name) : NULL;
    if (!own || text_is_one_of(own->name, "cp932 gb2312 gbk euc-kr big5 shift-jis utf-16be"))
        return;
    drop_guessed_encodings(json_object_get(project->entry, "variables"));
    drop_guessed_encodings(project->basic_variables);
    drop_guessed_encodings(project->optional_variables);
}

/* The project's canary is only a suggestion, and is not taken. */
bool inherit_settings(json_t *entry, const char *folder, struct project *project,
                      struct error *error)
{
    const char *path = json_get_text(entry, "project");
    if (!path)
        return true;
    char *resolved = path_join(folder, path);
    bool ok = project_read(resolved, rotation_of(entry), project, error);
    for (size_t i = 0; ok && i < json_array_size(project->warnings); i++)
        log_warning("config", "%s: %s", resolved,
                    json_string_value(json_array_get(project->warnings, i)));
    free(resolved);
    if (!ok)
        return FAIL_IN(error, "project");
    const json_t *stated = json_object_get(entry, "protocol");
    if (stated && !json_equal(stated, json_object_get(project->entry, "protocol")))
        return FAIL(error, ERROR_BAD_VALUE, "project: it is for a %s panel; correct \"protocol\"",
                    json_get_text(project->entry, "protocol"));
    prefer_own_encoding(entry, project);
    json_t *settings = json_copy(project->entry);
    json_object_del(settings, "canary");
    json_object_del(settings, "variables");
    json_object_del(settings, "keys");
    json_object_update_missing(entry, settings);
    json_decref(settings);
    return true;
}

/* The caller frees it. */
static char *lower_text(const json_t *entry, const char *key)
{
    char *text = json_print_plain(json_object_get(entry, key));
    for (char *at = text; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return text;
}

static bool has_same_type(const json_t *a, const json_t *b)
{
    char *left = lower_text(a, "type");
    char *right = lower_text(b, "type");
    bool same = strcmp(left, right) == 0;
    free(left);
    free(right);
    return same;
}

static bool address_of(const json_t *entry, uint32_t *address)
{
    const char *text = json_get_text(entry, "address");
    struct error reported_later;
    return text && address_parse(text, address, &reported_later);
}

/* The same for all spellings of a place; NULL if the entry has none. The caller frees it. */
static char *place_key(const json_t *entry)
{
    uint32_t address;
    if (!address_of(entry, &address))
        return NULL;
    char *bit = lower_text(entry, "bit");
    char *byte = lower_text(entry, "byte");
    char *key = xformat("%X/%s/%s", (unsigned)address, bit, byte);
    free(bit);
    free(byte);
    return key;
}

/* The position of the first entry with each name, and with each place. */
struct index {
    json_t *by_name, *by_place;
};

static void note_position(json_t *positions, const char *key, size_t position)
{
    if (key && !json_object_get(positions, key))
        json_object_set_new(positions, key, json_integer((json_int_t)position));
}

static struct index index_of(const json_t *list)
{
    struct index index = {json_object(), json_object()};
    size_t position;
    json_t *entry;
    json_array_foreach (list, position, entry) {
        char *place = place_key(entry);
        note_position(index.by_name, json_get_text(entry, "name"), position);
        note_position(index.by_place, place, position);
        free(place);
    }
    return index;
}

static void index_free(struct index *index)
{
    json_decref(index->by_name);
    json_decref(index->by_place);
}

static size_t position_in(const json_t *positions, const char *key)
{
    const json_t *position = json_object_get(positions, key);
    return position ? (size_t)json_integer_value(position) : SIZE_MAX;
}

/* Whether the user's own keys leave room for `hold`. */
static bool can_be_held(const json_t *entry)
{
    const json_t *payload = json_object_get(json_object_get(entry, "target"), "payload");
    return !json_is_false(json_object_get(entry, "momentary")) &&
           target_tells_value(&(struct target){.payload = payload});
}

/* The same for `auto_clear`, once the entry has its other keys. */
static bool can_be_cleared(const json_t *entry)
{
    struct number period = {0};
    struct error ignored;
    number_from_json(json_object_get(entry, "poll_ms"), &period, &ignored);
    return period.real > 0 && json_get_flag(entry, "momentary") && !json_get_flag(entry, "hold");
}

static void note_length(const struct entries *entries, size_t index, const json_t *base)
{
    if (json_object_get(base, "length"))
        json_array_append_new(entries->project_lengths, json_integer((json_int_t)index));
}

static void fill_gaps(const struct entries *entries, size_t index, json_t *base)
{
    json_t *entry = json_array_get(entries->list, index);
    bool refuses_hold = !json_object_get(entry, "hold") && !can_be_held(entry);
    bool has_own_clear = json_object_get(entry, "auto_clear");
    if (json_object_get(entry, "type") && !has_same_type(entry, base))
        return;
    if (!json_object_get(entry, "length"))
        note_length(entries, index, base);
    json_object_update_missing(entry, base);
    if (refuses_hold)
        json_object_del(entry, "hold");
    if (!has_own_clear && !can_be_cleared(entry))
        json_object_del(entry, "auto_clear");
}

void inherit_variables(const json_t *variables, struct entries *entries)
{
    if (!json_array_size(variables))
        return;
    struct index index = index_of(entries->list);
    size_t i;
    json_t *base;
    json_array_foreach (variables, i, base) {
        const char *name = json_get_text(base, "name");
        char *place = place_key(base);
        size_t own = MIN(position_in(index.by_name, name), position_in(index.by_place, place));
        free(place);
        if (own != SIZE_MAX) {
            fill_gaps(entries, own, base);
            continue;
        }
        note_length(entries, json_array_size(entries->list), base);
        json_array_append(entries->list, base);
        json_array_append_new(entries->places, json_sprintf("the project's %s", name));
    }
    index_free(&index);
}

void inherit_by_name(const json_t *variables, struct entries *entries)
{
    if (!json_array_size(variables))
        return;
    struct index index = index_of(entries->list);
    size_t i;
    json_t *base;
    json_array_foreach (variables, i, base) {
        size_t own = position_in(index.by_name, json_get_text(base, "name"));
        json_t *entry = json_array_get(entries->list, own);
        if (entry && !json_object_get(entry, "address"))
            fill_gaps(entries, own, base);
    }
    index_free(&index);
}

void inherit_graph_size(const json_t *layout, json_t *graph)
{
    uint32_t address;
    size_t index;
    json_t *display;
    if (!address_of(graph, &address))
        return;
    json_array_foreach (json_object_get(layout, "displays"), index, display) {
        json_t *points = json_object_get(display, "points");
        if (points && !json_object_get(graph, "size") &&
            strtoul(json_get_text(display, "curve"), NULL, 16) == address)
            json_object_set_new(graph, "size", json_integer(MIN(json_integer_value(points), 4096)));
    }
}
