/* A value that changes every second would wear out an SD card if each change were written. So the
 * records of such a restless value are deferred: the store writes them only now and then.
 *
 * After a kill, the saved value may then be much older than the one on the panel. The next engine
 * has to know this, or it would take the difference for a restart of the panel. So the record of a
 * restless value carries a mark, and the rule is:
 *
 *     A change is deferred only if the value had the mark before it, and keeps the mark.
 *
 * That puts the mark on the disk before anything is deferred. For a value that changes every
 * second:
 *
 *     changes 1 to 10         saved at once
 *     change 11               saved at once, with the mark
 *     changes 12, 13, ...     deferred
 *     an operator's input     saved at once, without the mark
 *     the change after it     saved at once, with the mark
 *     ten quiet minutes       saved once more, without the mark
 *
 * Changes are counted here, when they are saved, so several within 250 ms count as one. */
#include "engine/persist/saving.h"

#include "engine/context/restless.h"
#include "engine/persist/cell_records.h"

#define SAVE_INTERVAL MILLISECONDS(250)
#define REVIEW_INTERVAL SECONDS(60)

/* In a word of bits, each bit is counted by itself, so that a lamp which blinks does not delay the
 * switch beside it. Any other value is counted as a whole, under the number after the last bit. */
enum { WHOLE_VALUE = 64 };

struct saving {
    struct engine_context context;
    struct shadow *shadow;
    struct retained *retained;
    const struct presence *presence;
    struct restless *restless;
    micros saved_at, reviewed_at;
};

struct saving *saving_new(const struct engine_context *context, struct shadow *shadow,
                          struct retained *retained, const struct presence *presence)
{
    struct saving *saving = xalloc(sizeof *saving);
    micros now = timer_now(context->timer);
    *saving = (struct saving){*context, shadow, retained, presence, restless_new(), now, now};
    return saving;
}

void saving_free(struct saving *saving)
{
    restless_free(saving->restless);
    free(saving);
}

static uint64_t id_of(uint32_t address, unsigned part)
{
    return (uint64_t)address << 8 | part;
}

static unsigned counted_bits(const struct cell *cell)
{
    return cell_has_fields(cell) ? 8 * (unsigned)cell_size(cell) : 0;
}

/* count_part() and count_change() count a change, and return whether all that has changed is
 * restless. */
static bool count_part(struct saving *saving, uint32_t address, unsigned part)
{
    return output_may_defer(saving->context.output) &&
           restless_count(saving->restless, id_of(address, part), timer_now(saving->context.timer));
}

static bool count_change(struct saving *saving, struct span value)
{
    bool is_restless = true;
    bool has_changed_whole = false;
    shadow_foreach (cell, saving->shadow, CELLS_UNSAVED, value) {
        uint64_t bits = cell_changes(cell).bits;
        has_changed_whole |= bits && !cell_has_fields(cell);
        for (unsigned bit = 0; bit < counted_bits(cell); bit++)
            if (bits >> bit & 1)
                is_restless &= count_part(saving, cell_address(cell), bit);
    }
    if (has_changed_whole)
        is_restless &= count_part(saving, value.first, WHOLE_VALUE);
    return is_restless;
}

static struct cell_changes changes_of(const struct saving *saving, struct span value)
{
    struct cell_changes all = {.only_repeats = true};
    shadow_foreach (cell, saving->shadow, CELLS_UNSAVED, value) {
        struct cell_changes own = cell_changes(cell);
        all.bits |= own.bits;
        all.is_urgent |= own.is_urgent;
        all.only_repeats &= own.only_repeats;
    }
    return all;
}

static void plan_value(struct saving *saving, struct span value)
{
    struct cell_changes changes = changes_of(saving, value);
    bool had_mark = cell_is_restless(shadow_find(saving->shadow, value.first));
    bool has_mark = !changes.is_urgent && (changes.bits ? count_change(saving, value) : had_mark);
    /* A write that repeats the value changes nothing in the record but its flag "unconfirmed". */
    bool can_wait = (had_mark && has_mark) || changes.only_repeats;
    shadow_foreach (cell, saving->shadow, CELLS_IN_USE, value)
        cell_plan_save(cell, has_mark, can_wait);
    if (!has_mark && !can_wait)
        retained_save_within(saving->retained, value);
}

static void save(struct saving *saving)
{
    uint32_t planned_end = 0;
    shadow_foreach (cell, saving->shadow, CELLS_UNSAVED, EVERYWHERE) {
        if (cell_address(cell) < planned_end)
            continue;
        struct span value = cell_value_span(cell);
        plan_value(saving, value);
        planned_end = value.end;
    }
    cell_records_note(&saving->context, saving->shadow,
                      presence_status(saving->presence) == STATUS_ONLINE);
    output_save(saving->context.output);
    saving->saved_at = timer_now(saving->context.timer);
}

static bool is_still_restless(const struct saving *saving, const struct cell *cell)
{
    micros now = timer_now(saving->context.timer);
    struct span value = cell_value_span(cell);
    shadow_foreach (part, saving->shadow, CELLS_IN_USE, value)
        for (unsigned bit = 0; bit < counted_bits(part); bit++)
            if (restless_includes(saving->restless, id_of(cell_address(part), bit), now))
                return true;
    return restless_includes(saving->restless, id_of(value.first, WHOLE_VALUE), now);
}

/* Takes the mark from the values that have calmed down, or with `ends_all` from every value. The
 * others are noted again, since their records also depend on whether the panel is online. */
static void review(struct saving *saving, bool ends_all)
{
    micros now = timer_now(saving->context.timer);
    shadow_foreach (cell, saving->shadow, CELLS_KEPT, EVERYWHERE)
        if (cell_is_restless(cell))
            cell_save_again(cell, ends_all || !is_still_restless(saving, cell));
    retained_review(saving->retained, ends_all);
    restless_prune(saving->restless, now);
    saving->reviewed_at = now;
}

void saving_tick(struct saving *saving)
{
    struct timer *timer = saving->context.timer;
    struct output *output = saving->context.output;
    if (timer_due(timer, saving->reviewed_at + REVIEW_INTERVAL))
        review(saving, !output_may_defer(output));
    bool changed = shadow_count(saving->shadow, CELLS_UNSAVED) || output_has_records(output);
    if (changed && timer_due(timer, saving->saved_at + SAVE_INTERVAL))
        save(saving);
}

void saving_add_record(struct saving *saving, const struct request *request)
{
    output_record_as(saving->context.output, request->may_defer ? SAVE_DEFERRED : SAVE_PROMPTLY,
                     request->topic, json_incref(request->items->value));
    if (request->confirm)
        save(saving);
}

void saving_flush(struct saving *saving)
{
    review(saving, true);
    shadow_foreach (cell, saving->shadow, CELLS_UNSAVED, EVERYWHERE)
        cell_save_again(cell, true);
    save(saving);
}

static bool loses_write(const struct saving *saving, const struct place *place)
{
    struct span span = span_of(place, 1);
    shadow_foreach (cell, saving->shadow, CELLS_IN_USE, span)
        if (cell_unsavable_writes(cell) &
            place_bits(place, cell_offset(cell, span) / cell_size(cell)))
            return true;
    return false;
}

void saving_report_lost_writes(const struct saving *saving)
{
    const struct engine_context *context = &saving->context;
    struct error error;
    char path[PATH_SIZE];
    error_set(&error, ERROR_OFFLINE,
              "the gateway is stopping or reloading this panel before it has confirmed this write, "
              "and the variable is not stored; send it again");
    for (size_t i = 0; i < context->dialect->variable_count; i++) {
        const struct place *place = &context->dialect->variables[i].place;
        if (!loses_write(saving, place))
            continue;
        place_path(context->family, place, path);
        output_fault(context->output, path, &error);
    }
}
