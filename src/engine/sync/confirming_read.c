#include "engine/sync/confirming_read.h"

/* If so many reads all differ, the value is really changing, and the last result is accepted. */
enum { READ_LIMIT = 4 };

struct confirming_read {
    struct engine_context context;
    const struct shadow *shadow;
    struct span *guarded; /* the variables that have a target */
    size_t guarded_count;
    struct span doubted;
    struct buffer last; /* what the last read of `doubted` has found */
    unsigned reads;
};

struct confirming_read *confirming_read_new(const struct engine_context *context,
                                            const struct shadow *shadow)
{
    struct confirming_read *confirming = xalloc(sizeof *confirming);
    *confirming = (struct confirming_read){.context = *context, .shadow = shadow};
    for (size_t i = 0; i < context->dialect->variable_count; i++) {
        const struct variable *variable = &context->dialect->variables[i];
        if (!variable->target.topic)
            continue;
        confirming->guarded =
            xgrow(confirming->guarded, confirming->guarded_count, sizeof *confirming->guarded);
        confirming->guarded[confirming->guarded_count++] = span_of(&variable->place, 1);
    }
    return confirming;
}

void confirming_read_free(struct confirming_read *confirming)
{
    buffer_free(&confirming->last);
    free(confirming->guarded);
    free(confirming);
}

static bool is_expected(const struct confirming_read *confirming, const struct cell *cell,
                        const struct read_result *read_result)
{
    size_t offset = cell_offset(cell, read_result->span);
    const uint8_t *expected =
        cell_is_in(cell, CELLS_IN_FLIGHT) ? cell_sent(cell) : cell_known(cell);
    if (confirming->reads)
        expected = confirming->last.data + offset;
    return expected && memcmp(expected, read_result->bytes + offset, cell_size(cell)) == 0;
}

static bool is_surprising(const struct confirming_read *confirming,
                          const struct read_result *read_result)
{
    for (size_t i = 0; i < confirming->guarded_count; i++) {
        struct span both = {MAX(confirming->guarded[i].first, read_result->span.first),
                            MIN(confirming->guarded[i].end, read_result->span.end)};
        if (both.first >= both.end)
            continue;
        shadow_foreach (cell, confirming->shadow, CELLS_IN_USE, both)
            if (!is_expected(confirming, cell, read_result))
                return true;
    }
    return false;
}

bool confirming_read_accepts(struct confirming_read *confirming,
                             const struct read_result *read_result)
{
    if (confirming->context.dialect->framing == FRAMING_CRC ||
        !is_surprising(confirming, read_result) || ++confirming->reads == READ_LIMIT) {
        confirming_read_cancel(confirming);
        return true;
    }
    const struct area *area = area_at(confirming->context.family, read_result->span.first);
    size_t cells = (read_result->span.end - read_result->span.first) / area->stride;
    confirming->doubted = read_result->span;
    buffer_truncate(&confirming->last, 0);
    buffer_add(&confirming->last, read_result->bytes, cells * area->cell_size);
    return false;
}

struct span confirming_read_wanted(const struct confirming_read *confirming)
{
    return confirming->doubted;
}

void confirming_read_cancel(struct confirming_read *confirming)
{
    confirming->doubted = (struct span){0};
    confirming->reads = 0;
}
