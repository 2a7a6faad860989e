#include "config/panel/variables.h"

#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "config/csv/csv_variables.h"
#include "config/keys/keys.h"
#include "config/keys/spellings.h"
#include "config/keys/topic.h"
#include "config/panel/entities.h"
#include "config/panel/expressions.h"
#include "config/panel/extents.h"
#include "config/panel/inheritance.h"
#include "config/panel/mappings.h"
#include "config/panel/secrets.h"
#include "config/panel/urls.h"
#include "config/panel/virtual_variables.h"

#include <math.h>

enum { TABLE_LIMIT = 24 << 20, FIELD_TEXT_LIMIT = 119 };

static const char *place_at(const struct entries *entries, size_t index)
{
    return json_string_value(json_array_get(entries->places, index));
}

static bool gather(const json_t *given, const char *where, const char *folder,
                   struct entries *entries, struct error *error)
{
    if (json_is_string(given)) {
        struct buffer file = {0};
        char *path = path_join(folder, json_string_value(given));
        bool ok = file_read(path, TABLE_LIMIT, &file, error) &&
                  csv_read_variables(&file, json_string_value(given), entries->list,
                                     entries->places, error);
        buffer_free(&file);
        free(path);
        return ok;
    }
    for (size_t i = 0; i < json_array_size(given); i++) {
        respell_type(json_array_get(given, i));
        json_array_append(entries->list, json_array_get(given, i));
        json_array_append_new(entries->places, json_sprintf("%s.variables[%zu]", where, i));
    }
    if (json_is_array(given))
        return true;
    return FAIL(error, ERROR_BAD_VALUE, "%s.variables: expected a list, or the path of a CSV file",
                where);
}

static bool has(const json_t *json, const char *key)
{
    return json_object_get(json, key) != NULL;
}

static enum value_type implied_type(const struct family *family, const json_t *json,
                                    uint32_t address)
{
    if (has(json, "length"))
        return TYPE_STR;
    if (family->draws_variables)
        return TYPE_N32;
    return default_type_at(family, address);
}

static bool read_type(const struct panel_spec *spec, json_t *json, uint32_t address,
                      enum value_type *type, struct error *error)
{
    const struct area *area = area_at(spec->dialect.family, address);
    if (!has(json, "type")) {
        *type = implied_type(spec->dialect.family, json, address);
        json_object_set_new(json, "type", json_string(type_names[*type]));
    }
    type_parse(json_get_text(json, "type"), type, error);
    if (!has(json, "byte")) {
        if (*type == TYPE_U8 && area && !(area->types & TYPE_BIT(TYPE_U8)))
            return FAIL(error, ERROR_BAD_VALUE,
                        "type: u8 is half a word here; add \"byte\": \"high\" or \"low\"");
        return true;
    }
    if (has(json, "bit") || type_size(*type) > 2 || *type == TYPE_STR)
        return FAIL(error, ERROR_BAD_VALUE, "byte: it goes with the type u8, and without \"bit\"");
    *type = TYPE_U16;
    return true;
}

static bool read_field(const struct panel_spec *spec, json_t *json, size_t index,
                       struct variable *variable, struct error *error)
{
    const struct family *family = spec->dialect.family;
    size_t length =
        has(json, "length") ? (size_t)json_get_integer(json, "length") : FIELD_TEXT_LIMIT;
    enum value_type type;
    if (has(json, "address") || has(json, "bit") || has(json, "byte") ||
        json_get_integer(json, "poll_ms"))
        return FAIL(error, ERROR_BAD_VALUE,
                    "a %s panel has no memory for variables; remove address, bit, byte and poll_ms",
                    family->name);
    if (!json_is_object(json_object_get(json, "field")))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "field: is missing; say where to draw it, such as {\"x\": 10, \"y\": 20}");
    if (length >= family->areas->cell_size)
        return FAIL(error, ERROR_OUT_OF_RANGE, "length: a field holds at most %zu bytes",
                    family->areas->cell_size - 1);
    read_type(spec, json, 0, &type, error);
    variable->place = (struct place){.type = type,
                                     .address = (uint32_t)index,
                                     .area = family->areas,
                                     .size = type == TYPE_STR ? length : type_size(type)};
    variable->field = args_parse(family->field_params, json_object_get(json, "field"), NULL, error);
    if (!variable->field)
        return FAIL_IN(error, "field");
    /* Write the field back with its defaults, and with numbers where a CSV file gave texts. */
    for (size_t i = 0; family->field_params[i].name; i++) {
        const struct arg *arg = &variable->field->values[i];
        bool is_number = family->field_params[i].kind == PARAM_NUMBER && arg->present;
        json_object_set_new(json_object_get(json, "field"), family->field_params[i].name,
                            is_number ? json_integer(arg->number) : json_incref(arg->json));
    }
    return true;
}

/* "byte" or "bit" narrows a variable to a part of its place. */
static bool read_bits(const json_t *json, struct variable *variable, struct error *error)
{
    enum value_type type = variable->place.type;
    if (has(json, "byte")) {
        variable->bits = 8;
        variable->shift = strcmp(json_get_text(json, "byte"), "high") == 0 ? 8 : 0;
    } else if (has(json, "bit")) {
        variable->bits = 1;
        variable->shift = (unsigned)json_get_integer(json, "bit");
    } else {
        return true;
    }
    if (type == TYPE_STR || type_is_float(type) || variable->shift >= 8 * variable->place.size)
        return FAIL(error, ERROR_OUT_OF_RANGE, "bit: %s has no bit %u; use a wider integer type",
                    type_names[type], variable->shift);
    return true;
}

static bool read_address(const struct panel_spec *spec, json_t *json, struct variable *variable,
                         struct error *error)
{
    const struct family *family = spec->dialect.family;
    char spelled[ADDRESS_TEXT_SIZE];
    enum value_type type;
    uint32_t address;
    if (has(json, "field"))
        return FAIL(error, ERROR_BAD_VALUE,
                    "field: a %s panel draws its variables by itself; remove this", family->name);
    if (!has(json, "address"))
        return FAIL(error, ERROR_BAD_REQUEST,
                    "address: is missing; give the one that the editor shows%s%s",
                    has(spec->json, "project") ? ", or a name that the project has" : "",
                    has(json, "expr") || has(json, "source") ? ", or add \"virtual\": true" : "");
    if (!address_parse(json_get_text(json, "address"), &address, error) ||
        !read_type(spec, json, address, &type, error))
        return false;
    if (!place_resolve(&spec->dialect, type, address, (size_t)json_get_integer(json, "length"),
                       &variable->place, error))
        return FAIL_IN(error, "address");
    address_format(family, address, spelled);
    json_object_set_new(json, "address", json_string(spelled));
    return read_bits(json, variable, error);
}

static bool check_labels(const struct variable *variable, struct error *error)
{
    json_t *seen = json_object();
    const char *repeated = NULL;
    const char *key;
    json_t *word;
    json_object_foreach ((json_t *)variable->labels, key, word) {
        if (has(seen, json_string_value(word))) {
            repeated = json_string_value(word);
            break;
        }
        json_object_set(seen, json_string_value(word), word);
    }
    json_decref(seen);
    if (repeated)
        return FAIL(error, ERROR_BAD_VALUE, "labels: \"%.40s\" stands for two numbers; rename one",
                    repeated);
    return true;
}

static bool check_meaning(const json_t *json, const struct variable *variable, struct error *error)
{
    bool numeric = variable->scale != 1 || variable->offset != 0 || has(json, "min") ||
                   has(json, "max") || variable->labels;
    if (!is_topic_level(variable->name))
        return FAIL(error, ERROR_BAD_VALUE,
                    "name: use up to 64 bytes, without '/', '+', '#' or control characters");
    if (variable->place.type == TYPE_STR && numeric)
        return FAIL(error, ERROR_BAD_VALUE,
                    "a text has no scale, offset, min, max or labels; remove them");
    if (variable->place.type != TYPE_STR &&
        (has(json, "length") || (has(json, "encoding") && !variable->field)))
        return FAIL(error, ERROR_BAD_VALUE,
                    "length and encoding are for the type str; remove them");
    if (variable->swipe && (variable->place.type != TYPE_N16 || variable->bits))
        return FAIL(error, ERROR_BAD_VALUE,
                    "swipe: this is for a whole n16; change the type, or remove it");
    if (variable->momentary && variable->field)
        return FAIL(error, ERROR_BAD_VALUE,
                    "momentary: a field is drawn, not pressed; remove this");
    if (variable->scale == 0)
        return FAIL(error, ERROR_BAD_VALUE, "scale: it cannot be 0; leave it out for 1");
    if (variable->min > variable->max)
        return FAIL(error, ERROR_BAD_VALUE, "min is above max; swap them");
    if (variable->poll_ms && variable->poll_ms < 10)
        return FAIL(error, ERROR_OUT_OF_RANGE, "poll_ms: give at least 10, or 0 for never");
    return check_labels(variable, error);
}

/* On two-wire RS-485, a report may collide with a frame from the gateway and be lost. Variables
 * that can be read are therefore polled by default. */
static void poll_on_two_wires(const struct panel_spec *spec, struct variable *variable)
{
    enum { POLL_MS = 200, BUTTON_POLL_MS = 100 };
    const struct area *area = variable->place.area;
    if (spec->half_duplex && !variable->poll_ms && area->read_limit && !area->holds_ids)
        variable->poll_ms = variable->momentary ? BUTTON_POLL_MS : POLL_MS;
}

static bool check_auto_clear(const struct variable *variable, struct error *error)
{
    if (!variable->auto_clear)
        return true;
    if (!variable->momentary || !variable->poll_ms)
        return FAIL(error, ERROR_BAD_VALUE,
                    "auto_clear: this is for a polled button; add \"momentary\": true and "
                    "\"poll_ms\"");
    if (variable->hold)
        return FAIL(
            error, ERROR_BAD_VALUE,
            "auto_clear: it would end a \"hold\" while the finger is still down; remove one");
    if (variable->place.area->live)
        return FAIL(error, ERROR_BAD_ADDRESS,
                    "auto_clear: a write to the %s is an action; move the button, or remove this",
                    variable->place.area->name);
    return true;
}

static bool read_place(const struct panel_spec *spec, json_t *json, size_t index,
                       struct variable *variable, struct error *error)
{
    if (variable->is_virtual)
        return virtual_variable_place(json, index, variable, error);
    return spec->dialect.family->draws_variables ? read_field(spec, json, index, variable, error)
                                                 : read_address(spec, json, variable, error);
}

static bool read_variable(struct panel_spec *spec, json_t *json, size_t index,
                          struct variable *variable, struct error *error)
{
    const struct family *family = spec->dialect.family;
    *variable = (struct variable){
        .min = -INFINITY, .max = INFINITY, .target.settle_ms = TARGET_DEFAULT_SETTLE_MS};
    keys_fill(variable_keys, json, variable);
    if (variable->unit && !*variable->unit)
        variable->unit = NULL;
    if (!urls_read_source(spec, json, variable, error) ||
        !urls_read_target(spec, json, &variable->target, error))
        return false;
    bool placed = read_place(spec, json, index, variable, error);
    inherit_graph_size(spec->layout, json_object_get(json, "graph"));
    if (!placed || !check_meaning(json, variable, error))
        return false;
    if (!expressions_read_variable(spec, json, variable, error))
        return FAIL_IN(error, "\"%s\"", variable->name);
    if (!mappings_check_keys(variable, error))
        return false;
    variable->place.variable = variable;
    poll_on_two_wires(spec, variable);
    if (!check_auto_clear(variable, error) || !entities_check_variable(json, variable, error))
        return false;
    if (has(json, "encoding") && !respell_encoding(family, json, &variable->place.encoding, error))
        return false;
    if (variable->field && !family->check_field(&spec->dialect, variable, error))
        return FAIL_IN(error, "field");
    return true;
}

/* A text without a length reaches to the next variable, or as far as one frame. */
static void settle_text_lengths(struct panel_spec *spec, struct variable *variables)
{
    const json_t *list = json_object_get(spec->json, "variables");
    struct extents extents = extents_of(spec, false);
    for (size_t i = 0; i < spec->dialect.variable_count; i++) {
        struct place *text = &variables[i].place;
        if (text->type != TYPE_STR || has(json_array_get(list, i), "length"))
            continue;
        uint32_t next = extents_next_start(&extents, text->address);
        if (!spec->dialect.family->draws_variables && span_holds(span_of(text, 1), next))
            text->size = (next - text->address) / text->area->stride * text->area->cell_size;
        json_object_set_new(json_array_get(list, i), "length",
                            json_integer((json_int_t)text->size));
    }
    extents_free(&extents);
}

/* The user knows better than the project what else is in the panel's memory. So a text whose length
 * is the project's ends before the user's next variable, graph or canary. */
static void shorten_project_texts(struct panel_spec *spec, const struct entries *entries,
                                  struct variable *variables)
{
    const json_t *list = json_object_get(spec->json, "variables");
    struct extents extents = extents_of(spec, true);
    for (size_t i = 0; i < json_array_size(entries->project_lengths); i++) {
        size_t index = (size_t)json_integer_value(json_array_get(entries->project_lengths, i));
        struct place *text = &variables[index].place;
        uint32_t next = extents_next_start(&extents, text->address);
        if (text->type != TYPE_STR || text->area->holds_ids || !span_holds(span_of(text, 1), next))
            continue;
        text->size = (next - text->address) / text->area->stride * text->area->cell_size;
        json_object_set_new(json_array_get(list, index), "length",
                            json_integer((json_int_t)text->size));
        log_warning(spec->id, "the text \"%s\" is cut to %zu bytes, since 0x%04X is in use",
                    variables[index].name, text->size, next);
    }
    extents_free(&extents);
}

static bool check_overlaps(const struct panel_spec *spec, const struct entries *entries,
                           struct error *error)
{
    const struct variable *variables = spec->dialect.variables;
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        if (spec->has_canary && span_holds(span_of(&variables[i].place, 1), spec->canary.address))
            return FAIL(error, ERROR_BAD_ADDRESS,
                        "%s: \"%s\" overlaps the canary; move the canary to a spare address",
                        place_at(entries, i), variables[i].name);
    struct extents extents = extents_of(spec, false);
    const struct variable *pair[2];
    bool collides = extents_find_collision(&extents, pair);
    extents_free(&extents);
    if (collides)
        return FAIL(error, ERROR_BAD_ADDRESS,
                    "%s: \"%s\" overlaps \"%s\" (%s); correct an address, type or length",
                    place_at(entries, (size_t)(pair[1] - variables)), pair[1]->name, pair[0]->name,
                    place_at(entries, (size_t)(pair[0] - variables)));
    return true;
}

static bool index_name(struct panel_spec *spec, const struct entries *entries, size_t index,
                       const char *name, struct error *error)
{
    const json_t *earlier = json_object_get(spec->variable_index, name);
    if (earlier)
        return FAIL(error, ERROR_BAD_VALUE, "the name \"%s\" is already used by %s; rename one",
                    name, place_at(entries, (size_t)json_integer_value(earlier)));
    json_object_set_new(spec->variable_index, name, json_integer((json_int_t)index));
    return true;
}

/* Builds one variable, and appends its checked entry to the "variables" of the spec's JSON. */
static bool build_one(struct panel_spec *spec, const struct entries *entries, size_t index,
                      const char *folder, struct variable *variable, struct error *error)
{
    const char *where = place_at(entries, index);
    json_t *json = keys_resolve(variable_keys, NULL, json_array_get(entries->list, index), where,
                                folder, error);
    if (!json)
        return false;
    json_array_append_new(json_object_get(spec->json, "variables"), json);
    if (!read_variable(spec, json, index, variable, error) ||
        !index_name(spec, entries, index, variable->name, error))
        return FAIL_IN(error, "%s", where);
    return true;
}

static bool check_mappings(struct panel_spec *spec, const struct entries *entries,
                           struct error *error)
{
    for (size_t i = 0; i < spec->dialect.variable_count; i++) {
        const struct variable *variable = &spec->dialect.variables[i];
        if (!mappings_check_on_panel(spec, variable, error))
            return FAIL_IN(error, "%s", place_at(entries, i));
    }
    return true;
}

/* Adds the variables that only the project's details find. A configuration that works without them
 * must not be refused because of them, so each is left out if its name or its memory is taken. */
static void add_optional(struct panel_spec *spec, const json_t *optional,
                         struct variable *variables)
{
    struct extents taken = extents_of(spec, true);
    size_t i;
    json_t *entry;
    json_array_foreach (optional, i, entry) {
        size_t index = spec->dialect.variable_count;
        struct variable *variable = &variables[index];
        struct error ignored;
        json_t *json = keys_resolve(variable_keys, NULL, entry, "", NULL, &ignored);
        if (json && read_variable(spec, json, index, variable, &ignored) &&
            !has(spec->variable_index, variable->name) &&
            !extents_overlap(&taken, span_of(&variable->place, 1))) {
            json_object_set_new(spec->variable_index, variable->name,
                                json_integer((json_int_t)index));
            json_array_append(json_object_get(spec->json, "variables"), json);
            spec->dialect.variable_count++;
        }
        json_decref(json);
    }
    extents_free(&taken);
    settle_text_lengths(spec, variables);
}

static bool build_all(struct panel_spec *spec, const struct entries *entries,
                      const json_t *optional, size_t virtual_count, const char *folder,
                      struct error *error)
{
    size_t count = json_array_size(entries->list);
    size_t room = count + json_array_size(optional) + virtual_count;
    struct variable *variables = xalloc(room * sizeof *variables);
    bool ok = true;
    json_object_set_new(spec->json, "variables", json_array());
    for (size_t i = 0; ok && i < count; i++)
        ok = build_one(spec, entries, i, folder, &variables[i], error);
    /* The spec owns the variables from here on, even if one of them failed. */
    spec->dialect.variables = variables;
    spec->dialect.variable_count = count;
    if (!ok)
        return false;
    settle_text_lengths(spec, variables);
    shorten_project_texts(spec, entries, variables);
    if (!check_overlaps(spec, entries, error) || !check_mappings(spec, entries, error))
        return false;
    if (json_array_size(optional))
        add_optional(spec, optional, variables);
    secrets_collect(spec, variables);
    return true;
}

/* Moves the virtual ones out of `entries`. Returns them as a list of [entry, place]. */
static json_t *set_virtuals_aside(struct entries *entries)
{
    json_t *virtuals = json_array();
    for (size_t i = 0; i < json_array_size(entries->list);) {
        json_t *entry = json_array_get(entries->list, i);
        if (!virtual_variable_is_given(entry)) {
            i++;
            continue;
        }
        json_array_append_new(virtuals,
                              json_pack("[OO]", entry, json_array_get(entries->places, i)));
        json_array_remove(entries->list, i);
        json_array_remove(entries->places, i);
    }
    return virtuals;
}

static bool build_virtuals(struct panel_spec *spec, struct entries *entries, const json_t *virtuals,
                           const char *folder, struct error *error)
{
    /* An entry has the index of its variable, and the optional variables have had none so far. */
    while (json_array_size(entries->list) < spec->dialect.variable_count) {
        json_array_append_new(entries->list, json_null());
        json_array_append_new(entries->places, json_string("the project"));
    }
    for (size_t i = 0; i < json_array_size(virtuals); i++) {
        size_t index = spec_variable_count(spec);
        struct variable *variable = (struct variable *)&spec->dialect.variables[index];
        json_array_append(entries->list, json_array_get(json_array_get(virtuals, i), 0));
        json_array_append(entries->places, json_array_get(json_array_get(virtuals, i), 1));
        if (!build_one(spec, entries, index, folder, variable, error))
            return false;
        spec->virtual_count++;
        if (!mappings_check_on_panel(spec, variable, error))
            return FAIL_IN(error, "%s", place_at(entries, index));
    }
    return true;
}

static bool check_expressions(const struct panel_spec *spec, const struct entries *entries,
                              struct error *error)
{
    for (size_t i = 0; i < spec_variable_count(spec); i++) {
        const struct variable *variable = &spec->dialect.variables[i];
        if (!expressions_check_variable(spec, variable, error))
            return FAIL_IN(error, "%s: \"%s\"", place_at(entries, i), variable->name);
    }
    return true;
}

/* Returns the project's variables that are added only where there is room. */
static const json_t *inherit(const struct panel_spec *spec, const struct project *project,
                             struct entries *entries)
{
    if (json_get_flag(spec->json, "project_details")) {
        inherit_variables(json_object_get(project->entry, "variables"), entries);
        return NULL;
    }
    inherit_variables(project->basic_variables, entries);
    inherit_by_name(project->optional_variables, entries);
    size_t count = json_array_size(entries->list);
    if (count > VARIABLE_LIMIT ||
        count + json_array_size(project->optional_variables) <= VARIABLE_LIMIT)
        return project->optional_variables;
    log_warning(spec->id, "the project has over %d variables, so only its basic ones are named",
                VARIABLE_LIMIT);
    return NULL;
}

bool variables_read(struct panel_spec *spec, const struct project *project, const char *where,
                    const char *folder, struct error *error)
{
    struct entries entries = {json_array(), json_array(), json_array()};
    spec->variable_index = json_object();
    bool ok = gather(json_object_get(spec->json, "variables"), where, folder, &entries, error);
    json_t *virtuals = set_virtuals_aside(&entries);
    spec->own_variable_count = json_array_size(entries.list);
    const json_t *optional = ok ? inherit(spec, project, &entries) : NULL;
    if (ok && json_array_size(entries.list) + json_array_size(virtuals) > VARIABLE_LIMIT)
        ok = FAIL(error, ERROR_TOO_LARGE,
                  "%s: a panel has at most %d variables; %sreach the rest by address", where,
                  VARIABLE_LIMIT,
                  project->entry ? "leave out \"project\", name those that you need, and " : "");
    if (ok)
        ok = build_all(spec, &entries, optional, json_array_size(virtuals), folder, error) &&
             build_virtuals(spec, &entries, virtuals, folder, error) &&
             check_expressions(spec, &entries, error);
    json_decref(virtuals);
    json_decref(entries.list);
    json_decref(entries.places);
    json_decref(entries.project_lengths);
    return ok;
}
