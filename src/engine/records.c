#include "engine/records.h"

#include "base/json.h"
#include "engine/cell_records.h"
#include "engine/definitions.h"

struct loader {
    const struct basics *basics;
    const struct record_owners *owners;
    json_t *records;       /* parsed */
    struct shadow *stored; /* the cells as they were kept */
};

void records_note_line(const struct basics *basics, struct line_setting setting)
{
    output_record(basics->output, "line",
                  json_pack("[is]", (int)setting.baud, framing_names[setting.framing]));
}

static void load_line(const struct loader *loader, const json_t *value)
{
    json_int_t baud = json_integer_value(json_array_get(value, 0));
    const char *name = json_string_value(json_array_get(value, 1));
    for (enum framing framing = 0; name && baud > 0 && framing < FRAMING_COUNT; framing++)
        if (strcmp(name, framing_names[framing]) == 0)
            transmitter_set_other(loader->owners->transmitter,
                                  (struct line_setting){(unsigned)baud, framing});
}

static void load_canary(const struct loader *loader, const json_t *address)
{
    const struct panel_spec *spec = loader->basics->spec;
    if (spec->has_canary && json_integer_value(address) == spec->canary.address)
        restart_check_trust_canary(loader->owners->check, true);
    else
        output_record(loader->basics->output, "canary", NULL);
}

static void load_single_records(const struct loader *loader)
{
    const json_t *page = json_object_get(loader->records, "page");
    restore_load_settings(loader->owners->restore, json_object_get(loader->records, "settings"));
    load_line(loader, json_object_get(loader->records, "line"));
    load_canary(loader, json_object_get(loader->records, "canary"));
    half_written_load(loader->owners->half_written,
                      json_object_get(loader->records, "half_written"));
    if (json_is_integer(page))
        pages_load(loader->owners->pages, (int)json_integer_value(page));
}

/* What follows the prefix, or NULL if the key has another. */
static const char *after(const char *key, const char *prefix)
{
    return text_starts_with(key, prefix) ? key + strlen(prefix) : NULL;
}

/* Values are saved anew from the shadow, so the records of those that are dropped go. */
static void load_values(const struct loader *loader)
{
    const struct basics *basics = loader->basics;
    const char *key;
    json_t *value;
    json_object_foreach (loader->records, key, value) {
        if (after(key, "retained/"))
            retained_load(loader->owners->retained, after(key, "retained/"), value);
        if (after(key, "cells/") && !basics->family->draws_variables)
            cell_records_read(basics, value, loader->stored);
        if (after(key, "field/") && basics->family->draws_variables)
            cell_records_read_field(basics, after(key, "field/"), value, loader->owners->shadow);
        if (after(key, "cover/"))
            cell_records_read_cover(basics, after(key, "cover/"), value);
        if (after(key, "cells/") || after(key, "field/") || after(key, "cover/") ||
            after(key, "graph/"))
            output_record(basics->output, key, NULL);
    }
    json_object_foreach (loader->records, key, value)
        if (after(key, "reopened/"))
            retained_reopen(loader->owners->retained, after(key, "reopened/"));
}

static void follow_definitions(const struct loader *loader)
{
    const struct basics *basics = loader->basics;
    const json_t *old = json_object_get(loader->records, "variables");
    if (basics->family->draws_variables)
        return;
    if (json_is_object(old))
        definitions_follow(basics, old, loader->stored, loader->owners->retained);
    else
        definitions_check_limits(basics, loader->stored, loader->owners->retained);
    output_record(basics->output, "variables", definitions_of(basics->spec));
}

/* Those of another family, and those that are no JSON, are removed. */
static json_t *parse_records(const struct basics *basics, const json_t *records)
{
    char *protocol = xformat("\"%s\"", basics->family->name);
    const char *stored = json_get_text(records, "protocol");
    bool same_family = stored && strcmp(stored, protocol) == 0;
    json_t *parsed = json_object();
    const char *key;
    json_t *text;
    json_object_foreach ((json_t *)records, key, text) {
        json_t *value =
            same_family ? json_loads(json_string_value(text), JSON_DECODE_ANY, NULL) : NULL;
        if (value)
            json_object_set_new(parsed, key, value);
        else
            output_record(basics->output, key, NULL);
    }
    output_record_text(basics->output, SAVE_PROMPTLY, "protocol", protocol);
    free(protocol);
    return parsed;
}

void records_load(const struct basics *basics, const json_t *records,
                  const struct record_owners *owners)
{
    struct basics without_variables = *basics;
    without_variables.dialect = &(struct dialect){.family = basics->family};
    struct loader loader = {basics, owners, parse_records(basics, records),
                            shadow_new(&without_variables)};
    load_single_records(&loader);
    trends_load(owners->trends, loader.records);
    load_values(&loader);
    follow_definitions(&loader);
    cell_records_adopt(basics, loader.stored, owners->shadow, owners->views);
    shadow_free(loader.stored);
    json_decref(loader.records);
}
