/* The shadow is the gateway's copy of a panel's memory.
 *
 * A serial line carries about 11 KB a second, and clients can write much faster. If every write
 * queued a frame, the panel would fall behind without bound. So a write only changes the shadow,
 * and sync/ builds a frame from the shadow at the moment when the line is free. A value that is
 * replaced before its turn is never sent. The same copy is what a panel gets back after a restart.
 *
 * The unit is the cell, the smallest piece of memory that a frame can write. Each cell has three
 * copies of its content. Here, a client writes 20, 21 and 22 to a cell that holds 19:
 *
 *                              value   sent   known
 *     at rest                    19      -      19
 *     a client writes 20         20      -      19    the write is ready
 *     the line is free           20     20      19    20 is in flight
 *     21 and 22 arrive           22     20      19    22 replaces 21, which is never sent
 *     the panel's ack comes      22     20      20    the state 20 is published
 *     the line is free           22     22      20
 *
 * A cell is in the sets that its state calls for, such as CELLS_READY. The other parts find their
 * work by walking a set, and so need no queues of their own.
 *
 *     shadow         applies a write, a read or a restart to a whole span of cells
 *     cell_state     the rules for one cell; cell_state.h has the state diagrams
 *     held           the writes to a cell that wait for a command
 *     cell_table     stores the cells and the sets
 *     bits           masks, for variables that share a cell
 *     views          decodes cells into typed values, and publishes those that change
 *     view_table     stores the views
 */
#include "engine/shadow/shadow.h"

#include "engine/shadow/bits.h"
#include "engine/shadow/cell_table.h"

#include <assert.h>

struct shadow {
    struct engine_context context;
    struct cell_table *table;
    bool has_momentary;
    bool has_forgotten_all;
    struct boot_watch boot_watch;
    bool has_boot_finding;
    /* The latest read, and what had been sent to its cells by then. */
    micros read_stamp;
    struct buffer sent_before_read;
};

uint64_t place_bits(const struct place *place, size_t index)
{
    size_t size = place->area->cell_size;
    uint8_t mask[sizeof(uint64_t)];
    if (!place->variable || !place->variable->bits)
        return ALL_BITS;
    store_be(mask, variable_mask(place->variable), place->size);
    return bits_within(load_be(mask + index * size, size), size);
}

static void declare(struct shadow *shadow, const struct variable *variable)
{
    const struct place *place = &variable->place;
    size_t count = place_cells(place);
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = place_bits(place, i);
        cell_declare(shadow_get(shadow, place->address + (uint32_t)i * place->area->stride),
                     &(struct cell_traits){.polled = variable->poll_ms != 0,
                                           .has_target = variable->target.topic != NULL,
                                           .joined = i + 1 < count,
                                           .restored_bits = variable->restore ? bits : 0,
                                           .transient_bits = variable->restore ? 0 : bits,
                                           .field_bits = variable->bits ? bits : 0,
                                           .momentary_bits = variable->momentary ? bits : 0});
    }
    shadow->has_momentary |= variable->momentary;
}

void shadow_keep_secret(struct shadow *shadow, const struct secret *secret)
{
    struct span span = secret_span(secret);
    for (uint32_t at = span.first; at < span.end; at += secret->variable->place.area->stride)
        cell_keep_secret(shadow_get(shadow, at));
}

struct shadow *shadow_new(const struct engine_context *context)
{
    struct shadow *shadow = xalloc(sizeof *shadow);
    shadow->context = *context;
    shadow->table = cell_table_new(context->family, cell_state_size, cell_state_copies);
    for (size_t i = 0; i < context->dialect->variable_count; i++)
        declare(shadow, &context->dialect->variables[i]);
    for (size_t i = 0; context->dialect->variable_count && i < context->spec->secret_count; i++)
        shadow_keep_secret(shadow, &context->spec->secrets[i]);
    return shadow;
}

void shadow_free(struct shadow *shadow)
{
    shadow_foreach (cell, shadow, CELLS_HELD, EVERYWHERE)
        cell_dispose(cell);
    cell_table_free(shadow->table);
    buffer_free(&shadow->sent_before_read);
    free(shadow);
}

struct cell *shadow_find(const struct shadow *shadow, uint32_t address)
{
    return cell_table_find(shadow->table, address);
}

struct cell *shadow_get(struct shadow *shadow, uint32_t address)
{
    return cell_table_get(shadow->table, address);
}

struct cell *shadow_first(const struct shadow *shadow, enum cell_set set, struct span span)
{
    return cell_table_first(shadow->table, set, span);
}

size_t shadow_count(const struct shadow *shadow, enum cell_set set)
{
    return cell_table_count(shadow->table, set);
}

static const enum cell_set pending_sets[] = {CELLS_IN_FLIGHT, CELLS_READY, CELLS_NEED_BASE,
                                             CELLS_HELD};

bool shadow_is_pending(const struct shadow *shadow, struct span span, micros stamp)
{
    for (size_t i = 0; i < COUNT_OF(pending_sets); i++)
        shadow_foreach (cell, shadow, pending_sets[i], span)
            if (cell_pending_since(cell) <= stamp)
                return true;
    return false;
}

size_t shadow_pending_count(const struct shadow *shadow)
{
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(pending_sets); i++)
        count += shadow_count(shadow, pending_sets[i]);
    return count;
}

bool shadow_has_momentary(const struct shadow *shadow, struct span span)
{
    if (!shadow->has_momentary)
        return false;
    shadow_foreach (cell, shadow, CELLS_IN_USE, span)
        if (cell_momentary_bits(cell))
            return true;
    return false;
}

struct span encoded_span(const struct place *place, const struct encoded *values)
{
    uint32_t cells = (uint32_t)(values->bytes.size / place->area->cell_size);
    return (struct span){place->address, place->address + cells * place->area->stride};
}

struct cell_write encoded_cell(const struct place *place, const struct encoded *values,
                               size_t index, micros stamp)
{
    size_t size = place->area->cell_size;
    size_t offset = index * size;
    size_t cells = values->bytes.size / size;
    assert(values->count > 0 && cells >= values->count);
    struct cell_write write = {.bytes = values->bytes.data + offset,
                               .bits = ALL_BITS,
                               .joined = (index + 1) % (cells / values->count) != 0,
                               .by_address = !place->variable,
                               .stamp = stamp};
    size_t masked_from = values->bytes.size - values->mask_size;
    if (values->partial && offset >= masked_from)
        write.bits = bits_within(load_be(values->mask + (offset - masked_from), size), size);
    return write;
}

static size_t span_size(const struct family *family, struct span span)
{
    const struct area *area = area_at(family, span.first);
    return (span.end - span.first) / area->stride * area->cell_size;
}

void span_bytes(const struct family *family, struct span span, const struct buffer *reply,
                struct buffer *out)
{
    size_t size = span_size(family, span);
    buffer_add(out, reply->data, MIN(reply->size, size));
    buffer_fill(out, 0, size - MIN(reply->size, size));
}

void shadow_write(struct shadow *shadow, const struct place *place, const struct encoded *values,
                  micros stamp)
{
    for (size_t i = 0; i < values->bytes.size / place->area->cell_size; i++) {
        struct cell_write write = encoded_cell(place, values, i, stamp);
        if (write.bits)
            cell_write(shadow_get(shadow, place->address + (uint32_t)i * place->area->stride),
                       &write);
    }
}

void shadow_end_text(struct shadow *shadow, struct span text)
{
    struct cell *cell = shadow_find(shadow, text.first);
    while (cell && cell_is_in(cell, CELLS_KEPT)) {
        if (cell_address(cell) >= text.end)
            cell_forget(cell, ALL_BITS, false);
        cell = cell_is_joined(cell) ? cell_after(cell) : NULL;
    }
}

void shadow_send(struct shadow *shadow, struct span span)
{
    micros stamp = timer_stamp(shadow->context.timer);
    shadow_foreach (cell, shadow, CELLS_READY, span)
        cell_send(cell, stamp, shadow->read_stamp);
}

static void note_lag(const struct shadow *shadow, micros since)
{
    output_lag(shadow->context.output, timer_now(shadow->context.timer) - since);
}

void shadow_acknowledge(struct shadow *shadow, struct span span)
{
    shadow_foreach (cell, shadow, CELLS_IN_FLIGHT, span) {
        micros since = cell_pending_since(cell);
        if (cell_acknowledge(cell))
            note_lag(shadow, since);
    }
}

void shadow_release(struct shadow *shadow, micros command)
{
    shadow_foreach (cell, shadow, CELLS_HELD, EVERYWHERE)
        cell_release(cell, command);
}

micros shadow_begin_read(struct shadow *shadow, struct span span)
{
    struct buffer *sent = &shadow->sent_before_read;
    buffer_truncate(sent, 0);
    buffer_fill(sent, 0, span_size(shadow->context.family, span));
    shadow_foreach (cell, shadow, CELLS_IN_FLIGHT, span)
        memcpy(sent->data + cell_offset(cell, span), cell_sent(cell), cell_size(cell));
    shadow->read_stamp = timer_stamp(shadow->context.timer);
    return shadow->read_stamp;
}

void shadow_expect_boot(struct shadow *shadow, const struct boot_watch *watch)
{
    shadow->boot_watch = *watch;
    shadow->has_boot_finding = false;
    shadow_foreach (cell, shadow, CELLS_IN_USE, EVERYWHERE)
        cell_expect_boot(cell);
}

void shadow_end_boot(struct shadow *shadow, enum reading reading)
{
    shadow->boot_watch.is_open = false;
    shadow_plan_reads(shadow, EVERYWHERE, reading);
    shadow_foreach (cell, shadow, CELLS_IN_USE, EVERYWHERE)
        cell_end_boot(cell);
}

bool shadow_take_boot_finding(struct shadow *shadow)
{
    bool has_finding = shadow->has_boot_finding;
    shadow->has_boot_finding = false;
    return has_finding;
}

static bool attribute_to_boot(struct shadow *shadow, struct cell *cell,
                              const struct read_result *read_result, micros now)
{
    struct boot_read_result value = {.found =
                                         read_result->bytes + cell_offset(cell, read_result->span),
                                     .end = read_result->span.end,
                                     .asked = read_result->asked,
                                     .now = now,
                                     .watch = shadow->boot_watch};
    bool is_explained = value_attribute_to_boot(cell, &value);
    shadow->has_boot_finding |= is_explained;
    return is_explained;
}

struct span shadow_observe(struct shadow *shadow, const struct read_result *read_result,
                           struct span ignored)
{
    struct span not_kept = {0};
    struct observation observation = {.asked = read_result->asked,
                                      .now = timer_stamp(shadow->context.timer)};
    bool starts_value = true;
    bool is_from_boot = false;
    shadow_foreach (cell, shadow, CELLS_IN_USE, read_result->span) {
        bool is_ignored = span_holds(ignored, cell_address(cell));
        if (starts_value) {
            is_from_boot =
                !is_ignored && attribute_to_boot(shadow, cell, read_result, observation.now);
            observation.value_is_overtaken = value_is_touched_since(cell, read_result->asked);
            observation.value_is_as_sent = value_may_be_as_sent(
                cell, read_result->bytes + cell_offset(cell, read_result->span),
                read_result->span.end);
        }
        starts_value = !cell_is_joined(cell);
        if (is_ignored || is_from_boot)
            continue;
        size_t offset = cell_offset(cell, read_result->span);
        micros since = cell_pending_since(cell);
        observation.found = read_result->bytes + offset;
        if (read_result->asked == shadow->read_stamp)
            observation.sent_before = shadow->sent_before_read.data + offset;
        enum finding finding = cell_observe(cell, &observation);
        if (finding == FINDING_CONFIRMED)
            note_lag(shadow, since);
        else if (finding == FINDING_RESEND)
            output_count(shadow->context.output, METRIC_RETRIES, 1);
        else if (finding == FINDING_NOT_KEPT &&
                 (!not_kept.end || not_kept.end == cell_address(cell)))
            not_kept = spans_join(not_kept, (struct span){cell_address(cell), cell_end(cell)});
    }
    return not_kept;
}

bool shadow_is_contradicted(const struct shadow *shadow, const struct read_result *read_result)
{
    shadow_foreach (cell, shadow, CELLS_IN_USE, read_result->span)
        if (cell_is_contradicted(cell, read_result->bytes + cell_offset(cell, read_result->span)))
            return true;
    return false;
}

void shadow_plan_reads(struct shadow *shadow, struct span span, enum reading reading)
{
    shadow_foreach (cell, shadow, CELLS_IN_USE, span) {
        /* A live area changes by itself. Its cells are read only if the span names them, and not as
         * a part of EVERYWHERE. */
        bool is_aimed_at = span.end != EVERYWHERE.end;
        if (cell_momentary_bits(cell) != ALL_BITS && (is_aimed_at || !cell_area(cell)->live))
            cell_plan_read(cell, reading);
        else if (reading == READING_OWN_CHANGE && !cell_area(cell)->live)
            cell_lose_track(cell);
    }
}

void shadow_put_back(struct shadow *shadow, struct span span, bool proven, micros stamp)
{
    shadow_foreach (cell, shadow, CELLS_IN_USE, span)
        cell_put_back(cell, proven, stamp);
}

void shadow_repair(struct shadow *shadow, struct span span, micros stamp)
{
    shadow_foreach (cell, shadow, CELLS_IN_USE, span)
        cell_repair(cell, stamp);
}

bool shadow_forget(struct shadow *shadow, const struct place *place, bool also_writes)
{
    struct span span = span_of(place, 1);
    bool was_kept = false;
    shadow_foreach (cell, shadow, CELLS_IN_USE, span) {
        uint64_t bits = place_bits(place, cell_offset(cell, span) / cell_size(cell));
        if (!bits)
            continue;
        was_kept |= cell_is_in(cell, CELLS_KEPT);
        cell_forget(cell, bits, also_writes);
        /* The length of an undeclared text is only a guess. Stop where the text ends, because other
         * values may follow it. */
        if (!place->variable && place->type == TYPE_STR && !cell_is_joined(cell))
            break;
    }
    return was_kept;
}

void shadow_obey_forget(struct shadow *shadow, const struct place *place, bool also_writes)
{
    if (!place) {
        shadow->has_forgotten_all = true;
        shadow_foreach (cell, shadow, CELLS_IN_USE, EVERYWHERE) {
            cell_forget(cell, ALL_BITS, also_writes);
            cell_save_again(cell, true);
        }
        return;
    }
    shadow_forget(shadow, place, also_writes);
    /* The length of an undeclared text is only a guess, so mark only its first cell. That is enough
     * to keep the whole stored text from being loaded. */
    size_t count = !place->variable && place->type == TYPE_STR ? 1 : place_cells(place);
    for (size_t i = 0; i < count; i++) {
        struct cell *cell = shadow_get(shadow, place->address + (uint32_t)i * place->area->stride);
        cell_note_newer(cell, place_bits(place, i));
        cell_save_again(cell, true);
    }
}

bool shadow_has_forgotten_all(const struct shadow *shadow)
{
    return shadow->has_forgotten_all;
}

void shadow_redraw(struct shadow *shadow)
{
    micros stamp = timer_stamp(shadow->context.timer);

    shadow_foreach (cell, shadow, CELLS_KEPT, EVERYWHERE)
        cell_redraw(cell, stamp);
}
