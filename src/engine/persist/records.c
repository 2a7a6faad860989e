/* This folder keeps an engine's state across a reload, and across a restart of the gateway.
 *
 * A new engine must know the values to restore, and which of them the operator gave. But the engine
 * does no I/O. It hands out *records*, each a JSON text under a key, and a new engine is given the
 * records of the one before it. docs/internals/store.md lists the keys and their formats.
 *
 * The configuration may have changed in between. Suppose that a client has set "speed" to 50, and
 * "speed" then moves from the address 0x1000 to 0x2000:
 *
 *     "cells/001000" --> a temporary shadow    0x1000 holds 50
 *     "variables" -----> definitions_follow()  0x1000 is forgotten, and 0x2000 gets 50
 *                        cell_records_adopt()  the engine's shadow has a write of 50 to 0x2000
 *
 * If the store cannot be read at the start, the records come *late*, to an engine that is running.
 * They take the same way, but whatever the engine has been given meanwhile is newer, and stays.
 *
 *     records        loads the records, and hands each to the part that owns it
 *     cell_records   the format in which cells are saved
 *     definitions    moves or drops values whose variables have changed
 *     retained       remembers which retained messages have been applied
 *     saving         decides when to save, and what may wait
 */
#include "engine/persist/records.h"

#include "base/json.h"
#include "base/log.h"
#include "engine/persist/cell_records.h"
#include "engine/persist/definitions.h"
#include "engine/sync/spills.h"

struct loader {
    const struct engine_context *context;
    const struct record_owners *owners;
    json_t *records;       /* parsed */
    struct shadow *stored; /* the cells as they were kept */
    bool is_late, keeps_line;
};

/* Removes a record. A late one needs no removal, because it is gone unless it is saved again. Its
 * key may also belong to a newer record by now. */
static void discard(const struct loader *loader, const char *key)
{
    if (!loader->is_late)
        output_record(loader->context->output, key, NULL);
}

void records_note_line(const struct engine_context *context, struct line_setting setting)
{
    output_record(context->output, "line",
                  json_pack("[is]", (int)setting.baud, framing_names[setting.framing]));
}

static void load_line(const struct loader *loader, const json_t *value)
{
    json_int_t baud = json_integer_value(json_array_get(value, 0));
    const char *name = json_string_value(json_array_get(value, 1));
    for (enum framing framing = 0; name && baud > 0 && framing < FRAMING_COUNT; framing++) {
        struct line_setting setting = {(unsigned)baud, framing};
        if (strcmp(name, framing_names[framing]) != 0)
            continue;
        transmitter_set_other(loader->owners->transmitter, setting);
        records_note_line(loader->context, setting);
    }
}

/* The variables that hold staged data, because the engine before was killed during an upload. */
static struct span staged_span(const struct loader *loader)
{
    bool was_staging = json_object_get(loader->records, "staging") != NULL;
    return was_staging ? loader->context->family->staging : (struct span){0};
}

/* Does what the end of the upload would have done. The values are then being written, so the staged
 * data is neither read as a change nor weighed as evidence of a restart. */
static void repair_staged_values(const struct loader *loader)
{
    struct span staged = staged_span(loader);
    if (!staged.end)
        return;
    log_warning(loader->context->spec->id,
                "an upload was cut short, and may have left the screen halted; send it again");
    shadow_repair(loader->owners->shadow, staged, timer_stamp(loader->context->timer));
    discard(loader, "staging");
}

static void load_canary(const struct loader *loader, const json_t *address)
{
    const struct panel_spec *spec = loader->context->spec;
    bool was_set = spec->has_canary && json_integer_value(address) == spec->canary.address &&
                   !span_holds(staged_span(loader), spec->canary.address);
    if (loader->is_late)
        restart_check_note_late_records(loader->owners->check, was_set);
    else if (was_set)
        restart_check_trust_canary(loader->owners->check, true);
    else
        discard(loader, "canary");
}

static void load_single_records(const struct loader *loader)
{
    const json_t *page = json_object_get(loader->records, "page");
    if (!loader->keeps_line)
        load_line(loader, json_object_get(loader->records, "line"));
    load_canary(loader, json_object_get(loader->records, "canary"));
    if (!loader->is_late && json_object_get(loader->records, "booting"))
        boot_inherit(loader->owners->boot);
    if (shadow_has_forgotten_all(loader->owners->shadow))
        return;
    restore_load_settings(loader->owners->restore, json_object_get(loader->records, "settings"));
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

/* The records of values are discarded once they are read. The values that stay are saved again from
 * the shadow, so those that are dropped leave no record behind. */
static void load_values(const struct loader *loader)
{
    const struct engine_context *context = loader->context;
    const char *key;
    json_t *value;
    json_object_foreach (loader->records, key, value) {
        if (after(key, "retained/"))
            retained_load(loader->owners->retained, after(key, "retained/"), value);
        if (shadow_has_forgotten_all(loader->owners->shadow))
            continue;
        if (after(key, "cells/") && !context->family->draws_variables)
            cell_records_read(context, value, loader->stored);
        if (after(key, "field/") && context->family->draws_variables)
            cell_records_read_field(context, after(key, "field/"), value, loader->owners->shadow);
        if (after(key, "cover/"))
            cell_records_read_cover(context, after(key, "cover/"), value);
        if (after(key, "cells/") || after(key, "field/") || after(key, "cover/") ||
            after(key, "graph/"))
            discard(loader, key);
    }
    json_object_foreach (loader->records, key, value)
        if (after(key, "reopened/"))
            retained_reopen(loader->owners->retained, after(key, "reopened/"));
}

/* The rules adapter writes these records, but it does not run once the last rule is gone. A rule
 * that comes back later must not act on a state from long ago. */
static void discard_lost_rules(const struct loader *loader)
{
    const struct panel_spec *spec = loader->context->spec;
    json_t *names = json_object();
    const char *key;
    json_t *value;
    for (size_t i = 0; i < spec->rule_count; i++)
        json_object_set_new(names, spec->rules[i].name, json_true());
    json_object_foreach (loader->records, key, value)
        if (after(key, RULE_RECORD_PREFIX) &&
            !json_object_get(names, after(key, RULE_RECORD_PREFIX)))
            discard(loader, key);
    if (!spec_needs_rules(spec) && json_object_get(loader->records, IDLE_RECORD))
        discard(loader, IDLE_RECORD);
    json_decref(names);
}

static void follow_definitions(const struct loader *loader)
{
    const struct engine_context *context = loader->context;
    const json_t *old = json_object_get(loader->records, "variables");
    if (context->family->draws_variables)
        return;
    if (json_is_object(old))
        definitions_follow(context, old, loader->stored, loader->owners->retained);
    else
        definitions_check_limits(context, loader->stored, loader->owners->retained);
    output_record(context->output, "variables", definitions_of(context->spec));
}

/* Parses the records. Those that another family has written, or that are not JSON, are removed. */
static json_t *parse_records(const struct loader *loader, const json_t *records)
{
    const struct engine_context *context = loader->context;
    char *protocol = xformat("\"%s\"", context->family->name);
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
            discard(loader, key);
    }
    output_record_text(context->output, SAVE_PROMPTLY, "protocol", protocol);
    free(protocol);
    return parsed;
}

static void load(struct loader *loader, const json_t *records)
{
    const struct record_owners *owners = loader->owners;
    struct engine_context without_variables = *loader->context;
    without_variables.dialect = &(struct dialect){.family = loader->context->family};
    loader->records = parse_records(loader, records);
    loader->stored = shadow_new(&without_variables);
    spills_load(loader->context, owners->shadow, json_object_get(loader->records, "spills"));
    load_single_records(loader);
    trends_load(owners->trends, loader->records, loader->is_late);
    retained_check_replays(owners->retained, loader->records);
    load_values(loader);
    follow_definitions(loader);
    cell_records_adopt(loader->context, loader->stored, owners->shadow, owners->views);
    repair_staged_values(loader);
    keys_load(owners->keys, json_object_get(loader->records, "keys"));
    bindings_load(owners->bindings, records);
    discard_lost_rules(loader);
    virtuals_load(owners->virtuals, loader->records);
    shadow_free(loader->stored);
    json_decref(loader->records);
}

void records_load(const struct engine_context *context, const json_t *records,
                  const struct record_owners *owners)
{
    load(&(struct loader){context, owners}, records);
}

void records_load_late(const struct engine_context *context, const json_t *records,
                       const struct record_owners *owners, bool keeps_line)
{
    load(&(struct loader){context, owners, .is_late = true, .keeps_line = keeps_line}, records);
}
