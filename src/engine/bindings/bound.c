#include "engine/bindings/bound.h"

#include "base/search.h"

#include <stdarg.h>
#include <stdio.h>

struct bound *bound_of(const struct bindings *bindings, const struct variable *variable)
{
    if (variable->is_virtual)
        return NULL;
    return bindings->by_index[variable - bindings->context.dialect->variables];
}

static bool starts_before(const void *all, size_t index, const void *address)
{
    return ((const struct bound *)all)[index].span.first < *(const uint32_t *)address;
}

struct bound *bound_next_in(const struct bindings *bindings, struct bound *previous,
                            struct span span)
{
    uint32_t lowest = span.first - MIN(span.first, bindings->longest);
    struct bound *bound = previous ? previous + 1
                                   : bindings->all + lower_bound(bindings->all, bindings->count,
                                                                 &lowest, starts_before);
    for (; bound < bindings->all + bindings->count && bound->span.first < span.end; bound++)
        if (spans_overlap(bound->span, span))
            return bound;
    return NULL;
}

void bound_activate(struct bindings *bindings, struct bound *bound)
{
    if (!bound->is_active)
        queue_push(&bindings->active, bound);
    bound->is_active = true;
}

bool bound_has_target(const struct bound *bound)
{
    return bound->variable->target.topic != NULL;
}

bool bound_is_readable(const struct bound *bound)
{
    const struct variable *variable = bound->variable;
    const struct area *area = variable->place.area;
    /* What changes by itself is read only if the user has asked for that. */
    return area->read_limit && (!area->live || variable->poll_ms);
}

bool bound_is_being_written(const struct bindings *bindings, const struct bound *bound)
{
    const struct place *place = &bound->variable->place;
    if (bound->variable->bits)
        return cell_pending_bits(shadow_find(bindings->shadow, place->address)) &
               place_bits(place, 0);
    return shadow_is_pending(bindings->shadow, bound->span, NEVER - 1);
}

bool bound_takes_inputs(const struct bound *bound)
{
    return (bound_has_target(bound) || bound->variable->poll_ms) && bound_is_readable(bound);
}

bool bound_is_watched(const struct bound *bound)
{
    const struct variable *variable = bound->variable;
    return bound_has_target(bound) && bound_is_readable(bound) &&
           (!variable->momentary || variable->poll_ms);
}

void bound_expect_write(struct bindings *bindings, struct bound *bound)
{
    json_t *newest = views_newest(bindings->views, &bound->variable->place);
    const struct cell *cell = shadow_find(bindings->shadow, bound->span.first);
    bool is_unsent = !value_is_touched_since(cell, bound->expectation.changed_at - 1);
    if (newest && is_unsent && !json_equal(newest, expectation_newest(&bound->expectation)))
        expectation_withdraw(&bound->expectation);
    if (newest)
        expectation_add(&bound->expectation, newest, bindings_now(bindings));
    json_decref(newest);
}

void bound_read_soon(struct bindings *bindings, const struct bound *bound)
{
    shadow_foreach (cell, bindings->shadow, CELLS_IN_USE, bound->span)
        cell_plan_urgent_read(cell);
}

void bound_publish_error(struct bindings *bindings, const struct bound *bound, enum error_code code,
                         const char *format, ...)
{
    struct error error = {.code = code};
    char path[PATH_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    place_path(bindings->context.family, &bound->variable->place, path);
    output_fault(bindings->context.output, path, &error);
}

micros bindings_now(const struct bindings *bindings)
{
    return timer_now(bindings->context.timer);
}
