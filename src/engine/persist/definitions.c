#include "engine/persist/definitions.h"

#include "base/json.h"
#include "base/log.h"
#include "engine/shadow/bits.h"

/* A value on its way from a variable's old definition to its new one. */
struct move {
    const struct variable *variable;
    json_t *value;
};

struct change {
    const struct engine_context *context;
    const json_t *old;
    json_t *current;
    struct shadow *stored;
    struct move *moves;
    size_t move_count;
};

static json_t *meaning_of(const struct panel_spec *spec, const struct variable *variable)
{
    const struct place *place = &variable->place;
    json_t *json = json_pack("{ss sI}", "type", type_names[place->type], "address",
                             (json_int_t)place->address);
    if (place->type == TYPE_STR) {
        json_object_set_new(json, "length", json_integer((json_int_t)place->size));
        if (place->encoding)
            json_object_set_new(json, "encoding", json_string(place->encoding->name));
        else
            json_object_set_new(json, "panel_encoding", json_string(spec->dialect.encoding->name));
    }
    if (variable->bits)
        json_object_update_new(
            json, json_pack("{si si}", "shift", (int)variable->shift, "bits", (int)variable->bits));
    if (variable->scale != 1 || variable->offset != 0)
        json_object_update_new(json, json_pack("{so so}", "scale", json_decimal(variable->scale),
                                               "offset", json_decimal(variable->offset)));
    return json;
}

json_t *definitions_of(const struct panel_spec *spec)
{
    json_t *all = json_object();
    for (size_t i = 0; i < spec->dialect.variable_count; i++) {
        const struct variable *variable = &spec->dialect.variables[i];
        json_object_set_new(all, variable->name,
                            json_pack("[ooob]", meaning_of(spec, variable),
                                      json_decimal(variable->min), json_decimal(variable->max),
                                      variable->restore && !variable->momentary));
    }
    return all;
}

static json_t *meaning_in(const json_t *definitions, const char *name)
{
    return json_array_get(json_object_get(definitions, name), 0);
}

static bool same_member(const json_t *a, const json_t *b, const char *key)
{
    const json_t *left = json_object_get(a, key);
    const json_t *right = json_object_get(b, key);
    return left == right || json_equal(left, right);
}

static bool same_place(const json_t *a, const json_t *b)
{
    return same_member(a, b, "type") && same_member(a, b, "address");
}

static const struct encoding *old_encoding(const struct engine_context *context,
                                           const json_t *meaning)
{
    const char *own = json_get_text(meaning, "encoding");
    const char *of_panel = json_get_text(meaning, "panel_encoding");
    bool command_chose = context->dialect->encoding != context->spec->dialect.encoding;
    if (own)
        return encoding_find(own);
    return of_panel && !command_chose ? encoding_find(of_panel) : NULL;
}

/* Rebuilds a variable from its saved meaning. False if the record makes no sense. */
static bool rebuild(const struct engine_context *context, const json_t *meaning,
                    struct variable *variable)
{
    const char *type_name = json_get_text(meaning, "type");
    const json_t *scale = json_object_get(meaning, "scale");
    struct error ignored;
    enum value_type type;
    *variable = (struct variable){.shift = (unsigned)json_get_integer(meaning, "shift") % 64,
                                  .bits = (unsigned)json_get_integer(meaning, "bits") % 9,
                                  .scale = scale ? json_number_value(scale) : 1,
                                  .offset = json_number_value(json_object_get(meaning, "offset"))};
    if (!type_name || !type_parse(type_name, &type, &ignored) ||
        (type == TYPE_STR && variable->bits) ||
        !place_resolve(context->dialect, type, (uint32_t)json_get_integer(meaning, "address"),
                       (uint16_t)json_get_integer(meaning, "length"), &variable->place, &ignored))
        return false;
    variable->place.variable = variable;
    variable->place.encoding = old_encoding(context, meaning);
    return true;
}

/* What is kept at a place. */
struct kept_value {
    json_t *value; /* NULL if nothing, or only a part, is kept */
    bool from_panel, raw;
};

static struct kept_value read_kept(const struct change *change, const struct place *place)
{
    struct kept_value result = {0};
    struct buffer bytes = {0};
    struct cell *cell = shadow_find(change->stored, place->address);
    for (size_t i = 0; cell && i < place_cells(place); i++, cell = cell_after(cell)) {
        struct kept_cell kept = {0};
        uint64_t bits = place_bits(place, i);
        bool is_kept = cell_save(cell, &kept);
        bool is_clients = place->type == TYPE_STR ? kept.origin == ORIGIN_CLIENT
                                                  : (kept.client_bits & bits) == bits;
        if (bits && (!is_kept || (!is_clients && kept.origin == ORIGIN_CLIENT)))
            break;
        result.from_panel |= !is_clients;
        result.raw |= kept.raw;
        buffer_add(&bytes, kept.bytes, cell_size(cell));
    }
    if (bytes.size)
        result.value = place_decode(change->context->dialect, place, bytes.data, bytes.size);
    buffer_free(&bytes);
    return result;
}

static void log_drop(const struct change *change, const char *name, const char *reason)
{
    log_warning(change->context->spec->id, "dropped the value kept for \"%s\": %s", name, reason);
}

/* Removes the value from the variable's old place. A client's value is noted as a move, and one
 * from the panel is dropped. A value that a client wrote by address stays at that address. */
static void take_from_old_place(struct change *change, const struct variable *variable)
{
    struct variable old;
    if (!rebuild(change->context, meaning_in(change->old, variable->name), &old))
        return;
    struct kept_value kept = read_kept(change, &old.place);
    bool stays = kept.raw && !kept.from_panel;
    bool was_kept = !stays && shadow_forget(change->stored, &old.place, true);
    if (kept.value && !kept.from_panel && !stays) {
        change->moves = xgrow(change->moves, change->move_count, sizeof *change->moves);
        change->moves[change->move_count++] = (struct move){variable, kept.value};
        return;
    }
    if (was_kept && kept.value)
        log_drop(change, variable->name,
                 "it came from the panel, and the variable's definition has changed");
    json_decref(kept.value);
}

/* The caller frees the bytes. */
static bool encode(const struct change *change, const struct variable *variable,
                   const json_t *value, struct encoded *encoded, struct error *error)
{
    *encoded = (struct encoded){0};
    if (!variable->restore || variable->momentary)
        return FAIL(error, ERROR_UNSUPPORTED, "the variable is no longer restored");
    return place_encode(change->context->dialect, &variable->place, value, encoded, error);
}

/* Drops the kept value if no write could give it now. Returns whether the value stays. */
static bool check_limits(struct change *change, const struct variable *variable)
{
    struct kept_value kept = read_kept(change, &variable->place);
    struct encoded encoded = {0};
    struct error error;
    bool is_restored = variable->restore && !variable->momentary;
    /* A text from the panel may hold bytes that no write could. */
    bool is_checked = kept.value && (variable->place.type != TYPE_STR || !is_restored);
    bool fits = !is_checked || encode(change, variable, kept.value, &encoded, &error);
    if (!fits) {
        shadow_forget(change->stored, &variable->place, true);
        log_drop(change, variable->name, error.message);
    }
    buffer_free(&encoded.bytes);
    json_decref(kept.value);
    return fits;
}

/* Whether a removed variable overlapped this one. One with the same type and address does not
 * count, since it is probably this variable under its old name. */
static bool crosses_removed(const struct change *change, const struct variable *variable,
                            const json_t *removed)
{
    const json_t *meaning = meaning_in(change->current, variable->name);
    for (size_t i = 0; i < json_array_size(removed); i++) {
        const json_t *other = json_array_get(removed, i);
        struct variable old;
        uint32_t address = (uint32_t)json_get_integer(other, "address");
        if (address < span_of(&variable->place, 1).end && !same_place(other, meaning) &&
            rebuild(change->context, other, &old) &&
            spans_overlap(span_of(&old.place, 1), span_of(&variable->place, 1)))
            return true;
    }
    return false;
}

/* Checks what is kept in the place of a new or changed variable. If it belonged to another
 * variable, it is dropped. Otherwise it stays if it fits the limits. */
static void clear_place(struct change *change, const struct variable *variable,
                        const json_t *removed)
{
    const json_t *old = meaning_in(change->old, variable->name);
    const json_t *meaning = meaning_in(change->current, variable->name);
    bool has_moved = old && (!same_place(old, meaning) || !same_member(old, meaning, "shift"));
    struct span span = span_of(&variable->place, 1);
    if (!shadow_first(change->stored, CELLS_KEPT, span))
        return;
    if (!has_moved && (old || !crosses_removed(change, variable, removed)))
        check_limits(change, variable);
    else if (shadow_forget(change->stored, &variable->place, true))
        log_warning(change->context->spec->id,
                    "dropped the value kept at the new address of \"%s\", which was not its own",
                    variable->name);
}

static void write_to_new_place(struct change *change, const struct move *move)
{
    struct encoded encoded;
    struct error error;
    if (encode(change, move->variable, move->value, &encoded, &error))
        shadow_write(change->stored, &move->variable->place, &encoded,
                     timer_stamp(change->context->timer));
    else
        log_drop(change, move->variable->name, error.message);
    buffer_free(&encoded.bytes);
    json_decref(move->value);
}

static json_t *removed_meanings(const struct change *change)
{
    json_t *removed = json_array();
    const char *name;
    json_t *definition;
    json_object_foreach ((json_t *)change->old, name, definition)
        if (!json_object_get(change->current, name))
            json_array_append(removed, json_array_get(definition, 0));
    return removed;
}

void definitions_follow(const struct engine_context *context, const json_t *old,
                        struct shadow *stored, struct retained *retained)
{
    const struct variable *variables = context->dialect->variables;
    size_t count = context->dialect->variable_count;
    struct change change = {context, old, definitions_of(context->spec), stored};
    json_t *removed = removed_meanings(&change);
    /* All values are taken out before any is written, since two variables may swap places. */
    for (size_t i = 0; i < count; i++) {
        const char *name = variables[i].name;
        if (json_equal(meaning_in(old, name), meaning_in(change.current, name)))
            continue;
        retained_reopen(retained, name);
        take_from_old_place(&change, &variables[i]);
    }
    for (size_t i = 0; i < count; i++)
        if (!json_equal(json_object_get(old, variables[i].name),
                        json_object_get(change.current, variables[i].name)))
            clear_place(&change, &variables[i], removed);
    for (size_t i = 0; i < change.move_count; i++)
        write_to_new_place(&change, &change.moves[i]);
    free(change.moves);
    json_decref(removed);
    json_decref(change.current);
}

void definitions_check_limits(const struct engine_context *context, struct shadow *stored,
                              struct retained *retained)
{
    struct change change = {.context = context, .stored = stored};
    for (size_t i = 0; i < context->dialect->variable_count; i++) {
        const struct variable *variable = &context->dialect->variables[i];
        if (!check_limits(&change, variable))
            retained_reopen(retained, variable->name);
    }
}
