#include "engine/sync/reports.h"

#include "engine/shadow/bits.h"
#include "engine/sync/spills.h"

/* One value that the operator has entered, padded to whole cells. */
struct value_input {
    const struct engine_context *context;
    struct shadow *shadow;
    struct views *views;
    const struct area *area;
    struct span span;
    struct buffer bytes;
    struct buffer given; /* a mask over the bytes: the bits that the operator has changed */
};

static size_t offset_of(const struct value_input *input, uint32_t address)
{
    return (address - input->span.first) / input->area->stride * input->area->cell_size;
}

static bool is_text(const struct value_input *input)
{
    const struct view *views;
    for (size_t i = 0, count = views_at(input->views, input->span.first, &views); i < count; i++)
        if (views[i].place.type == TYPE_STR)
            return true;
    return false;
}

static void store(struct value_input *input)
{
    struct cell_input part = {.is_setpoint =
                                  cell_holds_setpoint(shadow_get(input->shadow, input->span.first)),
                              .stamp = timer_stamp(input->context->timer)};
    if (is_text(input))
        shadow_end_text(input->shadow, input->span);
    for (uint32_t address = input->span.first; address < input->span.end;) {
        struct cell *cell = shadow_get(input->shadow, address);
        part.bytes = input->bytes.data + offset_of(input, address);
        part.joined = cell_end(cell) < input->span.end;
        uint64_t given = cell_take_input(cell, &part);
        if (given == ALL_BITS)
            buffer_fill(&input->given, 0xFF, cell_size(cell));
        else
            buffer_add_number(&input->given, given, cell_size(cell));
        address = cell_end(cell);
    }
}

/* A report carries a whole word, but several variables may be bits or bytes of that word. These
 * rules select the variables that get an event. They are tried in order, and the first rule that
 * selects any variable is used. */
enum selection {
    SELECT_GIVEN, /* Whole values, and the bits and bytes that the operator has changed. */
    /* The only momentary variable that is set. It looks unchanged because the panel cleared it
     * without a report. */
    SELECT_PRESSED,
    /* Those that differ from their published state, although a write could also explain that. */
    SELECT_CHANGED,
    /* The variable that had the last event, if it is still set and no other one is. */
    SELECT_AGAIN,
    SELECT_ALL,
};

static bool has_bits_set(const struct value_input *input, const struct buffer *bytes,
                         const struct place *place)
{
    size_t offset = offset_of(input, place->address);
    return offset + place->size <= bytes->size &&
           load_be(bytes->data + offset, place->size) & variable_mask(place->variable);
}

static bool is_another_set(const struct value_input *input, const struct place *place,
                           bool only_momentary)
{
    const struct view *views;
    for (size_t i = 0, count = views_at(input->views, place->address, &views); i < count; i++) {
        const struct place *other = &views[i].place;
        if (other->variable && other->variable != place->variable &&
            (other->variable->momentary || !only_momentary) &&
            has_bits_set(input, &input->bytes, other))
            return true;
    }
    return false;
}

static bool is_selected(const struct value_input *input, const struct view *view,
                        const json_t *value, enum selection selection)
{
    const struct place *place = &view->place;
    switch (place->variable->bits ? selection : SELECT_ALL) {
    case SELECT_GIVEN: return has_bits_set(input, &input->given, place);
    case SELECT_PRESSED:
        return place->variable->momentary && has_bits_set(input, &input->bytes, place) &&
               !is_another_set(input, place, true);
    case SELECT_CHANGED: return view->value && !json_equal(value, view->value);
    case SELECT_AGAIN:
        return view->raised_last_event && has_bits_set(input, &input->bytes, place) &&
               !is_another_set(input, place, false);
    default: return true;
    }
}

/* Raises the events of the selected variables. Returns the address where they end, or `address` if
 * none was selected. */
static uint32_t emit_selected(const struct value_input *input, uint32_t address,
                              enum selection selection)
{
    const struct view *views;
    uint32_t end = address;
    for (size_t i = 0, count = views_at(input->views, address, &views); i < count; i++) {
        const struct place *place = &views[i].place;
        json_t *value = place->variable ? views_known(input->views, place) : NULL;
        if (value && is_selected(input, &views[i], value, selection)) {
            views_emit(input->views, place, value);
            end = MAX(end, span_of(place, 1).end);
        }
        json_decref(value);
    }
    return end;
}

static uint32_t emit_variables(const struct value_input *input, uint32_t address)
{
    const struct view *views;
    size_t declared = 0;
    for (size_t i = 0, count = views_at(input->views, address, &views); i < count; i++)
        if (views[i].place.variable)
            declared++;
    if (declared == 1)
        return emit_selected(input, address, SELECT_ALL);
    uint32_t end = address;
    for (enum selection each = SELECT_GIVEN; end == address && each < SELECT_ALL; each++)
        end = emit_selected(input, address, each);
    return end;
}

/* The type last used at the address if `size` bytes fit it, else the area's own. */
static enum value_type guess_type(const struct value_input *input, uint32_t address, size_t size)
{
    enum value_type last;
    if (cell_type(shadow_get(input->shadow, address), &last) &&
        (last == TYPE_STR || size % type_size(last) == 0))
        return last;
    return (enum value_type)__builtin_ctz(input->area->types);
}

static void emit_undeclared(const struct value_input *input, uint32_t address)
{
    const struct dialect *dialect = input->context->dialect;
    const uint8_t *bytes = input->bytes.data + offset_of(input, address);
    size_t size = offset_of(input, input->span.end) - offset_of(input, address);
    struct error ignored;
    struct place place;
    if (!place_resolve(dialect, guess_type(input, address, size), address, 0, &place, &ignored))
        return;
    size_t count = place.type == TYPE_STR ? 1 : size / place.size;
    json_t *values = json_array();
    for (size_t i = 0; i < count; i++) {
        struct place each = place_after(&place, i);
        views_use(input->views, &each);
        each.size = MIN(each.size, size); /* a text cannot be longer than the report */
        json_array_append_new(values,
                              place_decode(dialect, &each, bytes + i * each.size, each.size));
    }
    views_emit(input->views, &place, count == 1 ? json_array_get(values, 0) : values);
    json_decref(values);
}

static void emit(const struct value_input *input)
{
    struct span span = input->span;
    uint32_t at = span.first;
    /* Projects use system addresses as the ids of controls. A long report at such an address is one
     * value, and says nothing about the addresses after it. */
    for (uint32_t end; at < span.end && (end = emit_variables(input, at)) > at;)
        at = input->area->live ? span.end : end;
    if (at < span.end)
        emit_undeclared(input, at);
    if (input->area->live)
        span.end = span.first + input->area->stride;
    views_refresh(input->views, span);
}

/* In cp1251, the common letter "я" is the byte FF, and FF FF ends a DGUS text. The letter is lost
 * where it stands beside another FF, and that cannot be told from padding. So a text that may be
 * Russian, and has more behind it than its end mark, is reported. */
static void check_for_lost_letter(const struct value_input *input, const struct report *report)
{
    enum { LETTER = 0xFF };
    const struct dialect *dialect = input->context->dialect;
    struct place place;
    struct error error;
    if (dialect->family->text_end != LETTER || !is_text(input) ||
        !place_resolve(dialect, TYPE_STR, report->address, 0, &place, &error) ||
        (place.encoding ? place.encoding : dialect->encoding) != encoding_find("cp1251"))
        return;
    size_t size = report->size + report->surplus;
    size_t length = place_text_length(dialect, &place, report->bytes, size);
    bool may_be_russian = length == 0;
    for (size_t i = 0; i < length; i++)
        may_be_russian |= report->bytes[i] > 0x7F;
    bool has_more = size - length == 1 || (size - length > 2 && report->bytes[length + 2]);
    if (!may_be_russian || !has_more || report->bytes[length] != LETTER)
        return;
    char path[PATH_SIZE];
    views_path(input->views, input->span, path);
    error_set(&error, ERROR_BAD_VALUE,
              "the input may have lost an \"я\" at its end, which in cp1251 is the byte that ends "
              "a text; use a font and an encoding such as cp866 or utf-16be");
    output_fault(input->context->output, path, &error);
}

static void take_value(struct value_input *input, const struct report *report)
{
    const struct area *area = input->area = area_at(input->context->family, report->address);
    if (!area || (report->address - area->first) % area->stride)
        return;
    size_t cells = MIN((report->size + area->cell_size - 1) / area->cell_size,
                       (area->last - report->address) / area->stride + 1);
    input->span = (struct span){report->address, report->address + (uint32_t)cells * area->stride};
    buffer_add(&input->bytes, report->bytes, report->size);
    buffer_fill(&input->bytes, 0,
                cells * area->cell_size - MIN(report->size, cells * area->cell_size));
    spills_check_report(input->context, input->shadow, report, input->span);
    store(input);
    emit(input);
    check_for_lost_letter(input, report);
    buffer_free(&input->bytes);
    buffer_free(&input->given);
}

void reports_take(const struct engine_context *context, struct shadow *shadow, struct views *views,
                  const struct report *report)
{
    if (report->kind == REPORT_VALUE) {
        take_value(&(struct value_input){.context = context, .shadow = shadow, .views = views},
                   report);
        return;
    }
    const char *action = report->pressed ? "press" : "release";
    output_event(context->output, "touch",
                 json_pack("{ss si si}", "action", action, "x", report->x, "y", report->y));
}
