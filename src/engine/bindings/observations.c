#include "engine/bindings/observations.h"

#include "base/codec.h"
#include "engine/bindings/binding_records.h"
#include "engine/bindings/inputs.h"
#include "engine/bindings/outgoing.h"

void bindings_note_link(struct bindings *bindings)
{
    if (!link_is_tcp(bindings->context.spec->link.device))
        input_clock_note_fresh_port(&bindings->clock, bindings_now(bindings));
}

void bindings_note_offline(struct bindings *bindings)
{
    bindings->is_offline = true;
    holds_release_all(bindings->holds);
}

static void end_block(struct bindings *bindings, struct bound *bound)
{
    if (!bound->blocks_writes)
        return;
    bound->blocks_writes = false;
    bindings->blocking_count--;
    bindings->blocks_until = bindings_now(bindings) + READ_TIMEOUT;
}

/* Has every watched variable read before anything is written. */
static void raise_doubt(struct bindings *bindings, enum doubt doubt)
{
    bindings->blocks_until = bindings_now(bindings) + READ_TIMEOUT;
    FOR_EACH_BOUND (bound, bindings) {
        if (!bound_is_watched(bound))
            continue;
        bound->expectation.doubt = MAX(bound->expectation.doubt, doubt);
        if (doubt >= DOUBT_MAYBE_RESTARTED)
            inputs_doubt_waiting(bindings, bound);
        bindings->blocking_count += !bound->blocks_writes;
        bound->blocks_writes = true;
        bound_activate(bindings, bound);
        bound_read_soon(bindings, bound);
    }
}

/* A panel can restart without any request being lost: a device server whose network stalls delivers
 * them all afterwards, to a panel that has booted meanwhile. */
bool bindings_note_answer(struct bindings *bindings, const struct answer *answer)
{
    input_clock_note_answer(&bindings->clock, answer, bindings_now(bindings));
    if (answer->silence < SHORTEST_RESTART || !(answer->lost || answer->was_probed))
        return false;
    raise_doubt(bindings,
                bindings->context.spec->has_canary ? DOUBT_MISSED_REPORT : DOUBT_MAYBE_RESTARTED);
    return true;
}

static enum doubt doubt_after(enum memory memory, bool is_certain)
{
    if (memory == MEMORY_LOST && is_certain)
        return DOUBT_RESTARTED;
    return memory == MEMORY_KEPT ? DOUBT_MISSED_REPORT : DOUBT_MAYBE_RESTARTED;
}

void bindings_follow_check(struct bindings *bindings, enum memory memory, bool is_certain)
{
    bindings->is_offline = false;
    if (memory == MEMORY_LOST)
        holds_release_all(bindings->holds);
    if (memory != MEMORY_UNQUESTIONED)
        raise_doubt(bindings, doubt_after(memory, is_certain));
    else if (!bindings->needs_check)
        return;
    bindings->needs_check = false;
    FOR_EACH_BOUND (bound, bindings) {
        /* The restore gives back what somebody had set, and the rest keeps its boot value. */
        bound->expectation.is_steady &= memory != MEMORY_LOST;
        if (memory != MEMORY_UNQUESTIONED && bound->variable->hold && bound_is_readable(bound))
            bound_read_soon(bindings, bound); /* or its state would stay pressed */
        if (bound->outgoing.needs_check)
            outgoing_pass_check(bindings, bound);
        /* For the others, the read that has been planned shows what is missing. */
        if (memory >= MEMORY_UNCHANGED && !bound_is_watched(bound) && bound_has_record(bound)) {
            binding_show_again(&bound->binding);
            bound_activate(bindings, bound);
        }
    }
}

struct input_time bindings_report_time(const struct bindings *bindings)
{
    return input_clock_read(&bindings->clock, bindings->line, bindings_now(bindings));
}

/* Whether the report shows a change in other bits of the variable's word. A button that is back at
 * 0 does not count, since the panel may have cleared it long ago. */
static bool has_changed_neighbour(const struct bindings *bindings, const struct bound *bound,
                                  const struct report *report)
{
    const struct place *place = &bound->variable->place;
    const struct cell *cell = shadow_find(bindings->shadow, place->address);
    size_t size = cell_size(cell);
    if (report->address != place->address || report->size < size || !cell_known(cell))
        return false;
    uint64_t reported = load_be(report->bytes, size);
    uint64_t changed = reported ^ load_be(cell_known(cell), size);
    return changed & ~place_bits(place, 0) & ~(cell_momentary_bits(cell) & ~reported);
}

void bindings_preview_report(struct bindings *bindings, const struct report *report)
{
    struct span span = {report->address, report->address + (uint32_t)report->size};
    FOR_EACH_BOUND_IN (bound, bindings, span)
        bound->neighbour_changed =
            bound->variable->bits && has_changed_neighbour(bindings, bound, report);
}

/* NULL if the read does not show the variable's value. */
static json_t *value_in(const struct bindings *bindings, const struct bound *bound,
                        const struct read_result *result)
{
    const struct place *place = &bound->variable->place;
    const struct cell *cell = shadow_find(bindings->shadow, place->address);
    if (value_is_touched_since(cell, result->asked))
        return NULL;
    if (!span_holds(result->span, place->address)) /* the last piece of a long text */
        return result->span.end >= bound->span.end ? views_known(bindings->views, place) : NULL;
    size_t cells = (result->span.end - place->address) / place->area->stride;
    return place_decode(bindings->context.dialect, place,
                        result->bytes + cell_offset(cell, result->span),
                        MIN(cells * place->area->cell_size, place->size));
}

void observations_take_read(void *context, const struct read_result *result, struct span ignored)
{
    struct bindings *bindings = context;
    FOR_EACH_BOUND_IN (bound, bindings, result->span) {
        if (!bound_takes_inputs(bound) || spans_overlap(ignored, bound->span))
            continue;
        json_t *value = value_in(bindings, bound, result);
        if (!value)
            continue;
        if (bound_has_target(bound))
            inputs_take_read(bindings, bound, value, result->asked);
        end_block(bindings, bound);
        if (bound->read_wanted_since && result->asked > bound->read_wanted_since) {
            bound->read_wanted_since = READ_DONE;
            bound_activate(bindings, bound);
        } else if (bound->read_wanted_since && bound->read_wanted_since != READ_DONE) {
            bound_read_soon(bindings, bound); /* this read had left before it was wanted */
        }
        json_decref(value);
    }
}
