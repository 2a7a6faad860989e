#include "engine/commands/triggers.h"

#include "engine/commands/effects.h"
#include "engine/shadow/bits.h"

bool trigger_is_hit(const struct cell *cell, const struct cell_write *write)
{
    return cell_area(cell)->live || cell_momentary_bits(cell) & write->bits;
}

bool triggers_are_hit(const struct shadow *shadow, const struct place *place,
                      const struct encoded *values)
{
    struct span span = encoded_span(place, values);
    if (place->area->live || !shadow_has_momentary(shadow, span))
        return place->area->live;
    shadow_foreach (cell, shadow, CELLS_IN_USE, span) {
        struct cell_write write =
            encoded_cell(place, values, cell_offset(cell, span) / cell_size(cell), 0);
        if (trigger_is_hit(cell, &write))
            return true;
    }
    return false;
}

/* Copies the bits that are to stay from the read before this step into its frame. The cell's bytes
 * are at the end of both the body and the replies, and `goal` holds the mask. */
static void keep_other_bits(struct step *step, const struct buffer *replies)
{
    size_t size = step->goal.size;
    bits_copy(step->body.data + step->body.size - size, replies->data + replies->size - size,
              load_be(step->goal.data, size), size);
}

/* A frame can write only whole cells. To write some bits, read the cell first and keep the
 * others. */
static void plan_bits(struct plan *plan, const struct cell *cell, const struct cell_write *write)
{
    size_t size = cell_size(cell);
    struct buffer bytes = {0};
    buffer_fill(&bytes, 0, size);
    bits_copy(bytes.data, write->bytes, write->bits, size);
    plan_add_read(plan, cell_area(cell), cell_address(cell), 1);
    plan_add_write(plan, cell_area(cell), cell_address(cell), &bytes);
    struct step *step = &plan->steps[plan->count - 1];
    /* Another button of the word that is down just now must not be pressed again. */
    buffer_add_number(&step->goal, ~(write->bits | cell_momentary_bits(cell)), size);
    step->prepare = keep_other_bits;
    buffer_free(&bytes);
}

/* Plans a write of the whole cells that are collected in `run`, which end at the address `end`. */
static void plan_run(struct plan *plan, const struct area *area, uint32_t end, struct buffer *run)
{
    uint32_t cells = (uint32_t)(run->size / area->cell_size);
    plan_add_write(plan, area, end - cells * area->stride, run);
    buffer_truncate(run, 0);
}

/* The bits that the values set to 0, if they lie in one cell and set none. */
static uint64_t cleared_bits(const struct place *place, const struct encoded *values)
{
    size_t size = place->area->cell_size;
    if (values->bytes.size != size || !bytes_are_blank(values->bytes.data, size))
        return 0;
    return encoded_cell(place, values, 0, 0).bits;
}

void triggers_plan(struct job *job, struct shadow *shadow, const struct place *place,
                   const struct encoded *values)
{
    const struct area *area = place->area;
    struct span span = encoded_span(place, values);
    struct buffer run = {0};
    size_t index = 0;
    for (uint32_t address = span.first; address < span.end; address += area->stride) {
        struct cell *cell = shadow_get(shadow, address);
        struct cell_write write = encoded_cell(place, values, index++, 0);
        bool is_hit = trigger_is_hit(cell, &write);
        cell_use(cell);
        if (is_hit && write.bits == ALL_BITS) {
            buffer_add(&run, write.bytes, area->cell_size);
            continue;
        }
        plan_run(&job->plan, area, address, &run);
        if (is_hit)
            plan_bits(&job->plan, cell, &write);
    }
    plan_run(&job->plan, area, span.end, &run);
    buffer_free(&run);
    job->cleared_bits = job->pressed.end ? 0 : cleared_bits(place, values);
    if (area->live)
        job->plan.effects.changed = spans_join(job->plan.effects.changed, span);
    else
        job->pressed = spans_join(job->pressed, span);
    job->barrier = EVERYWHERE; /* the panel may look at any variable when it acts */
}

void triggers_guard(struct plan *plan, const struct shadow *shadow)
{
    if (plan->effects.clobbered.end ||
        !shadow_has_momentary(shadow, effects_overwritten(&plan->effects)))
        return;
    for (size_t i = 0; i < plan->count; i++)
        if (plan->steps[i].expect != EXPECT_REPLY)
            plan->steps[i].repeatable = false;
}
