#include "engine/commands/effects.h"

/* A longer fill or read is kept in the shadow but does not get a topic for each value. */
enum { VIEWS_PER_COMMAND = 1024 };

static struct span filled_span(const struct effects *effects)
{
    return effects->fill.count ? span_of(&effects->place, effects->count) : (struct span){0};
}

struct span effects_overwritten(const struct effects *effects)
{
    struct span span = spans_join(effects->clobbered, filled_span(effects));
    bool may_change_anything = effects->by_touch || effects->changed.end == EVERYWHERE.end;
    return may_change_anything ? span : spans_join(span, effects->changed);
}

struct span effects_changed(const struct job *job)
{
    const struct effects *effects = &job->plan.effects;
    return spans_join(spans_join(effects_overwritten(effects), effects->changed), job->pressed);
}

struct span effects_used(const struct effects *effects)
{
    return spans_join(spans_join(effects_overwritten(effects), effects->changed), effects->reads);
}

static void use_views(const struct effects *effects, struct shadow *shadow, struct views *views)
{
    for (size_t i = 0; i < MIN(effects->count, VIEWS_PER_COMMAND); i++) {
        struct place place = place_after(&effects->place, i);
        struct span span = span_of(&place, 1);
        views_use(views, &place);
        for (uint32_t address = span.first; address < span.end; address += place.area->stride)
            cell_use(shadow_get(shadow, address));
    }
}

/* A fill counts as a client's write that has been sent. */
static void fill_cell(const struct job *job, struct cell *cell, const struct cell_write *write)
{
    if (cell_momentary_bits(cell))
        cell_lose_track(cell);
    else
        cell_note_command_write(cell, write, job->started_at);
}

static void apply_fill(const struct job *job, struct shadow *shadow)
{
    const struct effects *effects = &job->plan.effects;
    const struct area *area = effects->place.area;
    size_t cells = effects->fill.bytes.size / area->cell_size;
    for (size_t i = 0; i < effects->count; i++) {
        uint32_t address = place_after(&effects->place, i).address;
        for (size_t n = 0; n < cells; n++, address += area->stride) {
            struct cell_write write = encoded_cell(&effects->place, &effects->fill, n, job->stamp);
            fill_cell(job, shadow_get(shadow, address), &write);
        }
    }
}

/* After a write to a button, only the panel knows what the cell holds. The exception is an
 * acknowledged write that clears the button. The shadow notes that, so that a poll which finds the
 * button set again sees a new press. */
static void apply_presses(const struct job *job, struct shadow *shadow, struct views *views,
                          bool acked)
{
    bool is_cleared = job->cleared_bits && acked && !job->failed;
    shadow_foreach (cell, shadow, CELLS_IN_USE, job->pressed) {
        if (is_cleared && cell_note_cleared(cell, job->cleared_bits, job->started_at))
            views_refresh(views, job->pressed);
        else if (cell_momentary_bits(cell))
            cell_lose_track(cell);
        /* Without an ack, only a read shows that the button is free for its next press. */
        if (!is_cleared && request_is_internal(job->request, INTERNAL_CLEAR))
            cell_plan_urgent_read(cell);
    }
}

void effects_apply(const struct job *job, struct shadow *shadow, struct views *views, bool acked)
{
    const struct effects *effects = &job->plan.effects;
    struct span filled = filled_span(effects);
    shadow_repair(shadow, effects->clobbered, job->stamp);
    shadow_plan_reads(shadow, effects->changed,
                      effects->by_touch ? READING_NEWS : READING_OWN_CHANGE);
    apply_presses(job, shadow, views, acked);
    if (!job->failed)
        use_views(effects, shadow, views);
    if (!effects->fill.count)
        return;
    if (job->failed || effects->place.area->live) {
        shadow_plan_reads(shadow, filled, READING_OWN_CHANGE);
        return;
    }
    apply_fill(job, shadow);
    if (acked) { /* otherwise the cells are read back like any write */
        shadow_acknowledge(shadow, filled);
        views_refresh(views, filled);
    }
}
