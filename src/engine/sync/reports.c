#include "engine/sync/reports.h"

#include "engine/shadow/bits.h"

/* One upload of a value, as whole cells. */
struct entry {
    const struct engine_context *context;
    struct shadow *shadow;
    struct views *views;
    const struct area *area;
    struct span span;
    struct buffer bytes;
    struct buffer given; /* a mask over the bytes: the bits that the operator has changed */
};

static size_t offset_of(const struct entry *entry, uint32_t address)
{
    return (address - entry->span.first) / entry->area->stride * entry->area->cell_size;
}

static bool is_text(const struct entry *entry)
{
    const struct view *views;
    for (size_t i = 0, count = views_at(entry->views, entry->span.first, &views); i < count; i++)
        if (views[i].place.type == TYPE_STR)
            return true;
    return false;
}

static void store(struct entry *entry)
{
    struct cell_entry part = {.is_setpoint =
                                  cell_holds_setpoint(shadow_get(entry->shadow, entry->span.first)),
                              .stamp = timer_stamp(entry->context->timer)};
    if (is_text(entry))
        shadow_end_text(entry->shadow, entry->span);
    for (uint32_t address = entry->span.first; address < entry->span.end;) {
        struct cell *cell = shadow_get(entry->shadow, address);
        part.bytes = entry->bytes.data + offset_of(entry, address);
        part.joined = cell_end(cell) < entry->span.end;
        uint64_t given = cell_enter(cell, &part);
        if (given == ALL_BITS)
            buffer_fill(&entry->given, 0xFF, cell_size(cell));
        else
            buffer_add_number(&entry->given, given, cell_size(cell));
        address = cell_end(cell);
    }
}

/* Among several variables in one word, those that speak for an upload. The first kind that has
 * any does. */
enum speakers {
    SPEAKERS_GIVEN,   /* whole values, and the bits and bytes that the operator has changed */
    SPEAKERS_PRESSED, /* the only momentary one that is set: the panel cleared it without telling */
    SPEAKERS_CHANGED, /* those that differ from their state, though a write could explain that */
    SPEAKERS_AGAIN,   /* a key that is still set, unless another is and may be the one pressed */
    SPEAKERS_ALL,
};

static bool has_bits_set(const struct entry *entry, const struct buffer *bytes,
                         const struct place *place)
{
    size_t offset = offset_of(entry, place->address);
    return offset + place->size <= bytes->size &&
           load_be(bytes->data + offset, place->size) & variable_mask(place->variable);
}

static bool is_another_set(const struct entry *entry, const struct place *place,
                           bool only_momentary)
{
    const struct view *views;
    for (size_t i = 0, count = views_at(entry->views, place->address, &views); i < count; i++) {
        const struct place *other = &views[i].place;
        if (other->variable && other->variable != place->variable &&
            (other->variable->momentary || !only_momentary) &&
            has_bits_set(entry, &entry->bytes, other))
            return true;
    }
    return false;
}

static bool speaks(const struct entry *entry, const struct view *view, const json_t *value,
                   enum speakers speakers)
{
    const struct place *place = &view->place;
    switch (place->variable->bits ? speakers : SPEAKERS_ALL) {
    case SPEAKERS_GIVEN: return has_bits_set(entry, &entry->given, place);
    case SPEAKERS_PRESSED:
        return place->variable->momentary && has_bits_set(entry, &entry->bytes, place) &&
               !is_another_set(entry, place, true);
    case SPEAKERS_CHANGED: return view->value && !json_equal(value, view->value);
    case SPEAKERS_AGAIN:
        return view->spoke_last && has_bits_set(entry, &entry->bytes, place) &&
               !is_another_set(entry, place, false);
    default: return true;
    }
}

/* Returns where the variables that spoke end; `address` if none did. */
static uint32_t let_speak(const struct entry *entry, uint32_t address, enum speakers speakers)
{
    const struct view *views;
    uint32_t end = address;
    for (size_t i = 0, count = views_at(entry->views, address, &views); i < count; i++) {
        const struct place *place = &views[i].place;
        json_t *value = place->variable ? views_known(entry->views, place) : NULL;
        if (value && speaks(entry, &views[i], value, speakers)) {
            views_emit(entry->views, place, value);
            end = MAX(end, span_of(place, 1).end);
        }
        json_decref(value);
    }
    return end;
}

static uint32_t emit_variables(const struct entry *entry, uint32_t address)
{
    const struct view *views;
    size_t declared = 0;
    for (size_t i = 0, count = views_at(entry->views, address, &views); i < count; i++)
        if (views[i].place.variable)
            declared++;
    if (declared == 1)
        return let_speak(entry, address, SPEAKERS_ALL);
    uint32_t end = address;
    for (enum speakers each = SPEAKERS_GIVEN; end == address && each < SPEAKERS_ALL; each++)
        end = let_speak(entry, address, each);
    return end;
}

/* The type last used at the address if `size` bytes fit it, else the area's own. */
static enum value_type guess_type(const struct entry *entry, uint32_t address, size_t size)
{
    enum value_type last;
    if (cell_type(shadow_get(entry->shadow, address), &last) &&
        (last == TYPE_STR || size % type_size(last) == 0))
        return last;
    return (enum value_type)__builtin_ctz(entry->area->types);
}

static void emit_undeclared(const struct entry *entry, uint32_t address)
{
    const struct dialect *dialect = entry->context->dialect;
    const uint8_t *bytes = entry->bytes.data + offset_of(entry, address);
    size_t size = offset_of(entry, entry->span.end) - offset_of(entry, address);
    struct error ignored;
    struct place place;
    if (!place_resolve(dialect, guess_type(entry, address, size), address, 0, &place, &ignored))
        return;
    size_t count = place.type == TYPE_STR ? 1 : size / place.size;
    json_t *values = json_array();
    for (size_t i = 0; i < count; i++) {
        struct place each = place_after(&place, i);
        views_use(entry->views, &each);
        each.size = MIN(each.size, size); /* a text ends with the entry at the latest */
        json_array_append_new(values,
                              place_decode(dialect, &each, bytes + i * each.size, each.size));
    }
    views_emit(entry->views, &place, count == 1 ? json_array_get(values, 0) : values);
    json_decref(values);
}

static void emit(const struct entry *entry)
{
    struct span span = entry->span;
    uint32_t at = span.first;
    /* Projects use system addresses as the ids of controls; there, a long entry is one value. */
    for (uint32_t end; at < span.end && (end = emit_variables(entry, at)) > at;)
        at = entry->area->live ? span.end : end;
    if (at < span.end)
        emit_undeclared(entry, at);
    if (entry->area->live)
        span.end = span.first + entry->area->stride;
    views_refresh(entry->views, span);
}

static void take_entry(struct entry *entry, const struct report *report)
{
    const struct area *area = entry->area = area_at(entry->context->family, report->address);
    if (!area || (report->address - area->first) % area->stride)
        return;
    size_t cells = MIN((report->size + area->cell_size - 1) / area->cell_size,
                       (area->last - report->address) / area->stride + 1);
    entry->span = (struct span){report->address, report->address + (uint32_t)cells * area->stride};
    buffer_add(&entry->bytes, report->bytes, report->size);
    buffer_fill(&entry->bytes, 0,
                cells * area->cell_size - MIN(report->size, cells * area->cell_size));
    store(entry);
    emit(entry);
    buffer_free(&entry->bytes);
    buffer_free(&entry->given);
}

void reports_take(const struct engine_context *context, struct shadow *shadow, struct views *views,
                  const struct report *report)
{
    if (report->kind == REPORT_VALUE) {
        take_entry(&(struct entry){.context = context, .shadow = shadow, .views = views}, report);
        return;
    }
    const char *action = report->pressed ? "press" : "release";
    output_event(context->output, "touch",
                 json_pack("{ss si si}", "action", action, "x", report->x, "y", report->y));
}
