#include "engine/sync/spills.h"

#include "base/json.h"

/* The key has the variable's size, so that a spill is forgotten once that has been corrected. The
 * caller frees it. */
static char *key_of(const struct secret *secret)
{
    return xformat("%X/%zu", secret->variable->place.address, secret->variable->place.size);
}

static void save(const struct engine_context *context)
{
    json_t *record = json_object();
    for (size_t i = 0; i < context->spec->secret_count; i++) {
        const struct secret *secret = &context->spec->secrets[i];
        char *key = key_of(secret);
        if (secret_span(secret).end > span_of(&secret->variable->place, 1).end)
            json_object_set_new(record, key, json_integer(secret_span(secret).end));
        free(key);
    }
    output_record(context->output, "spills", json_object_size(record) ? json_incref(record) : NULL);
    json_decref(record);
}

static bool extend(struct shadow *shadow, struct secret *secret, uint32_t end)
{
    if (end <= secret_span(secret).end)
        return false;
    atomic_store(&secret->end, end);
    shadow_keep_secret(shadow, secret);
    return true;
}

/* Where the report's input to this place ends. A text's end mark tells nothing, and does not
 * count. */
static uint32_t end_of_input(const struct dialect *dialect, const struct place *place,
                             const struct report *report)
{
    size_t offset =
        (place->address - report->address) / place->area->stride * place->area->cell_size;
    struct place typed = *place;
    typed.size = report->size + report->surplus - offset;
    if (place->type == TYPE_STR)
        typed.size = place_text_length(dialect, place, report->bytes + offset, typed.size);
    else if (offset) /* The report is about several values, and this is one of them. */
        return place->address;
    return MIN(span_of(&typed, 1).end, place->area->last + 1);
}

static void take_input(const struct engine_context *context, struct shadow *shadow,
                       struct secret *secret, uint32_t end)
{
    char path[PATH_SIZE];
    struct error error;
    if (!extend(shadow, secret, end))
        return;
    place_path(context->family, &secret->variable->place, path);
    error_set(&error, ERROR_OUT_OF_RANGE,
              "an input was longer than this secret, so the addresses behind it are now hidden "
              "too; give it the length or type that it has in the project");
    output_fault(context->output, path, &error);
    save(context);
}

void spills_check_report(const struct engine_context *context, struct shadow *shadow,
                         const struct report *report, struct span span)
{
    for (size_t i = 0; i < context->spec->secret_count; i++) {
        struct secret *secret = &context->spec->secrets[i];
        const struct place *place = &secret->variable->place;
        if (!place->area->live && span_holds(span, place->address))
            take_input(context, shadow, secret, end_of_input(context->dialect, place, report));
    }
}

void spills_check_read(const struct engine_context *context, struct shadow *shadow)
{
    enum { LONGEST_INPUT = 256 };
    for (size_t i = 0; i < context->spec->secret_count; i++) {
        struct secret *secret = &context->spec->secrets[i];
        const struct place *place = &secret->variable->place;
        struct span own = span_of(place, 1);
        if (place->type != TYPE_STR || !shadow_first(shadow, CELLS_NEWS, own))
            continue;
        struct buffer bytes = {0};
        for (const struct cell *cell = shadow_find(shadow, place->address);
             cell && cell_known(cell) && bytes.size < place->size + LONGEST_INPUT;
             cell = cell_after(cell))
            buffer_add(&bytes, cell_known(cell), cell_size(cell));
        const struct report input = {.address = own.first, .bytes = bytes.data, .size = bytes.size};
        uint32_t end = bytes.size ? end_of_input(context->dialect, place, &input) : own.end;
        if (end > own.end && shadow_first(shadow, CELLS_NEWS, (struct span){own.end, end}))
            take_input(context, shadow, secret, end);
        buffer_free(&bytes);
    }
}

void spills_load(const struct engine_context *context, struct shadow *shadow, const json_t *record)
{
    for (size_t i = 0; i < context->spec->secret_count; i++) {
        struct secret *secret = &context->spec->secrets[i];
        char *key = key_of(secret);
        json_int_t area_end = (json_int_t)secret->variable->place.area->last + 1;
        extend(shadow, secret, (uint32_t)MIN(MAX(json_get_integer(record, key), 0), area_end));
        free(key);
    }
    if (record)
        save(context);
}
