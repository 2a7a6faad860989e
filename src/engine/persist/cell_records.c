#include "engine/persist/cell_records.h"

#include "base/codec.h"
#include "base/log.h"
#include "engine/shadow/bits.h"

#include <inttypes.h>
#include <stdio.h>

enum { ITEM_ADDRESS, ITEM_BYTES, ITEM_TYPE, ITEM_FLAGS, ITEM_CLIENT_BITS, ITEM_STEADY_BITS };

static void add_hex(struct buffer *text, const uint8_t *bytes, size_t size)
{
    while (size && !bytes[size - 1])
        size--;
    buffer_add_text(text, "\"");
    for (size_t i = 0; i < size; i++)
        hex_encode(text, bytes + i, 1);
    buffer_add_text(text, "\"");
}

static void add_mask(struct buffer *text, uint64_t bits, size_t size)
{
    uint8_t mask[sizeof bits];
    store_be(mask, bits, size);
    buffer_add_text(text, ",");
    add_hex(text, mask, size);
}

static void add_flag(struct buffer *text, const char *flag, bool is_set)
{
    if (is_set)
        buffer_add_text(text, flag);
}

static void add_cell(struct buffer *text, const struct cell *cell, const struct kept_cell *kept)
{
    enum value_type type;
    bool from_panel = kept->origin != ORIGIN_CLIENT;
    buffer_format(text, "%c[%" PRIu32 ",", text->size ? ',' : '[', cell_address(cell));
    add_hex(text, kept->bytes, cell_size(cell));
    buffer_format(text, ",\"%s\",\"", cell_type(cell, &type) ? type_names[type] : "");
    add_flag(text, "j", kept->joined);
    add_flag(text, "p", kept->pending);
    add_flag(text, "w", kept->pending_whole);
    add_flag(text, "r", kept->raw);
    add_flag(text, "e", kept->origin == ORIGIN_OPERATOR);
    add_flag(text, "o", kept->origin == ORIGIN_OBSERVED);
    add_flag(text, "u", from_panel && !kept->steady);
    add_flag(text, "s", kept->stale);
    if (kept->first_content)
        buffer_format(text, "@%" PRIu32, kept->first_content);
    buffer_add_text(text, "\"");
    if (kept->steady_bits || (kept->client_bits && kept->client_bits != ALL_BITS))
        add_mask(text, kept->client_bits, cell_size(cell));
    if (kept->steady_bits)
        add_mask(text, kept->steady_bits, cell_size(cell));
    buffer_add_text(text, "]");
}

static void note_block(const struct engine_context *context, struct shadow *shadow,
                       struct span block, bool is_online)
{
    struct buffer text = {0};
    struct kept_cell kept;
    enum save_priority priority = SAVE_DEFERRED;
    char key[24];
    for (struct cell *cell = shadow_find(shadow, block.first);
         cell && cell_address(cell) < block.end; cell = cell_after(cell)) {
        if (cell_needs_prompt_save(cell))
            priority = SAVE_PROMPTLY;
        if (!cell_save(cell, &kept))
            continue;
        /* This write will have arrived long before the record is replaced. If it were saved as
         * unconfirmed, the next engine would send it again, over the newer ones. */
        if (is_online && cell_is_restless(cell))
            kept.pending = kept.pending_whole = false;
        add_cell(&text, cell, &kept);
    }
    buffer_add_text(&text, "]");
    snprintf(key, sizeof key, "cells/%06" PRIX32, block.first);
    output_record_text(context->output, priority, key, text.size > 1 ? buffer_text(&text) : NULL);
    buffer_free(&text);
}

/* A field's address is only its index in the configuration, so it is saved under its name. */
static void note_field(const struct engine_context *context, struct cell *cell)
{
    const struct variable *variable = &context->dialect->variables[cell_address(cell)];
    char *key = xformat("field/%s", variable->name);
    struct kept_cell kept;
    json_t *value = NULL;
    enum save_priority priority = cell_needs_prompt_save(cell) ? SAVE_PROMPTLY : SAVE_DEFERRED;
    if (cell_save(cell, &kept))
        value = place_decode(context->dialect, &variable->place, kept.bytes, cell_size(cell));
    output_record_as(context->output, priority, key, value);
    free(key);
    /* The panel may show another text, which may be longer: an older one until this is drawn, or a
     * newer one that has not been saved. */
    key = xformat("cover/%s", variable->name);
    bool may_differ = value && (kept.pending || kept.stale);
    output_record_as(context->output, priority, key,
                     may_differ ? json_integer(context->dialect->drawn[cell_address(cell)]) : NULL);
    free(key);
}

void cell_records_note(const struct engine_context *context, struct shadow *shadow, bool is_online)
{
    shadow_foreach (cell, shadow, CELLS_UNSAVED, EVERYWHERE) {
        if (context->family->draws_variables)
            note_field(context, cell);
        else
            note_block(context, shadow, cell_block(cell), is_online);
    }
}

static bool read_hex(const json_t *hex, uint8_t *bytes, size_t size)
{
    struct buffer decoded = {0};
    bool ok =
        json_is_string(hex) && hex_decode(&decoded, json_string_value(hex)) && decoded.size <= size;
    if (ok)
        memcpy(bytes, buffer_text(&decoded), decoded.size);
    buffer_free(&decoded);
    return ok;
}

/* Leaves `bits` as it is if there is no mask. */
static bool read_mask(const json_t *hex, size_t size, uint64_t *bits)
{
    uint8_t mask[sizeof *bits] = {0};
    if (!hex)
        return true;
    if (size > sizeof mask || !read_hex(hex, mask, size))
        return false;
    *bits = bits_within(load_be(mask, size), size);
    return true;
}

static bool read_kept(const json_t *item, size_t size, struct kept_cell *kept)
{
    const char *flags = json_string_value(json_array_get(item, ITEM_FLAGS));
    if (!flags)
        return false;
    if (strpbrk(flags, "eo")) {
        kept->origin = strchr(flags, 'e') ? ORIGIN_OPERATOR : ORIGIN_OBSERVED;
    } else {
        kept->origin = ORIGIN_CLIENT;
        kept->client_bits = ALL_BITS;
    }
    if (!read_hex(json_array_get(item, ITEM_BYTES), kept->bytes, size) ||
        !read_mask(json_array_get(item, ITEM_CLIENT_BITS), size, &kept->client_bits) ||
        !read_mask(json_array_get(item, ITEM_STEADY_BITS), size, &kept->steady_bits))
        return false;
    kept->steady = kept->origin != ORIGIN_CLIENT && !strchr(flags, 'u');
    kept->joined = strchr(flags, 'j');
    kept->pending = strchr(flags, 'p');
    kept->pending_whole = strchr(flags, 'w');
    kept->raw = strchr(flags, 'r');
    kept->stale = strchr(flags, 's');
    const char *print = strchr(flags, '@');
    kept->first_content = print ? (uint32_t)strtoul(print + 1, NULL, 10) : 0;
    return kept->origin != ORIGIN_CLIENT || kept->client_bits;
}

static void read_cell(const struct engine_context *context, const json_t *item,
                      struct shadow *stored)
{
    uint32_t address = (uint32_t)json_integer_value(json_array_get(item, ITEM_ADDRESS));
    const char *type_name = json_string_value(json_array_get(item, ITEM_TYPE));
    const struct area *area = area_at(context->family, address);
    struct kept_cell kept = {0};
    struct error ignored;
    enum value_type type;
    if (!area || area->live || (address - area->first) % area->stride ||
        !read_kept(item, area->cell_size, &kept))
        return;
    struct cell *cell = shadow_get(stored, address);
    cell_load(cell, &kept, timer_stamp(context->timer));
    if (type_name && type_parse(type_name, &type, &ignored))
        cell_set_type(cell, type);
}

void cell_records_read(const struct engine_context *context, const json_t *list,
                       struct shadow *stored)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        read_cell(context, json_array_get(list, i), stored);
}

/* Whether a cell of the stored value has been given since the start. The whole value is then
 * skipped, because half of an old value and half of a new one would make one that nobody gave. */
static bool is_replaced(const struct shadow *shadow, const struct cell *old)
{
    struct span value = cell_value_span(old);
    for (uint32_t at = value.first; at < value.end; at += cell_area(old)->stride) {
        const struct cell *cell = shadow_find(shadow, at);
        if (cell && cell_is_wholly_newer(cell))
            return true;
    }
    return false;
}

void cell_records_adopt(const struct engine_context *context, struct shadow *stored,
                        struct shadow *shadow, struct views *views)
{
    const struct panel_spec *spec = context->spec;
    uint32_t value_end = 0;
    bool skips_value = false;
    shadow_foreach (old, stored, CELLS_KEPT, EVERYWHERE) {
        uint32_t address = cell_address(old);
        struct kept_cell kept;
        struct error ignored;
        struct place place;
        enum value_type type;
        if (address >= value_end) {
            value_end = cell_value_span(old).end;
            skips_value = is_replaced(shadow, old);
        }
        if (skips_value)
            continue;
        if (spec->has_canary && address == spec->canary.address) {
            log_warning(spec->id, "dropped the value kept at the address of the canary");
            continue;
        }
        cell_save(old, &kept);
        cell_load(shadow_get(shadow, address), &kept, timer_stamp(context->timer));
        if (cell_type(old, &type) &&
            place_resolve(context->dialect, type, address, 0, &place, &ignored))
            views_use(views, &place);
    }
}

static void keep_field(const struct engine_context *context, const struct variable *variable,
                       const struct encoded *value, struct shadow *shadow)
{
    struct cell *cell = shadow_get(shadow, variable->place.address);
    if (!cell_is_wholly_newer(cell))
        shadow_write(shadow, &variable->place, value, timer_stamp(context->timer));
    cell_note_newer(cell, ALL_BITS);
    /* The panel may still show this text. Building its frame, which is not sent, makes the family
     * note how long a text the next one must cover. */
    struct buffer unsent = {0};
    context->family->write(context->dialect, variable->place.address, value->bytes.data,
                           value->bytes.size, &unsent);
    buffer_free(&unsent);
}

void cell_records_read_field(const struct engine_context *context, const char *name,
                             const json_t *value, struct shadow *shadow)
{
    struct error error;
    struct encoded encoded = {0};
    const struct variable *variable = spec_variable(context->spec, name, &error);
    if (variable && variable->is_virtual)
        variable = NULL;
    if (!variable)
        error_set(&error, ERROR_NOT_FOUND, "the variable is gone");
    else if (!variable->restore)
        error_set(&error, ERROR_UNSUPPORTED, "the variable is no longer restored");
    if (variable && variable->restore &&
        place_encode(context->dialect, &variable->place, value, &encoded, &error))
        keep_field(context, variable, &encoded, shadow);
    else
        log_warning(context->spec->id, "dropped the value kept for \"%s\": %s", name,
                    error.message);
    buffer_free(&encoded.bytes);
}

void cell_records_read_cover(const struct engine_context *context, const char *name,
                             const json_t *length)
{
    const json_t *index = json_object_get(context->spec->variable_index, name);
    if (!index)
        return;
    uint8_t *drawn = &context->dialect->drawn[json_integer_value(index)];
    *drawn = MAX(*drawn, (uint8_t)json_integer_value(length));
}
