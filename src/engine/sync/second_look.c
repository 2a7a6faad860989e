#include "engine/sync/second_look.h"

/* A value that is different each time is moving, and has to get through. */
enum { READ_LIMIT = 4 };

struct second_look {
    struct basics basics;
    const struct shadow *shadow;
    struct span *guarded; /* the variables that have a target */
    size_t guarded_count;
    struct span doubted;
    struct buffer last; /* what the last read of `doubted` has found */
    unsigned reads;
};

struct second_look *second_look_new(const struct basics *basics, const struct shadow *shadow)
{
    struct second_look *look = xalloc(sizeof *look);
    *look = (struct second_look){.basics = *basics, .shadow = shadow};
    for (size_t i = 0; i < basics->dialect->variable_count; i++) {
        const struct variable *variable = &basics->dialect->variables[i];
        if (!variable->target.topic)
            continue;
        look->guarded = xgrow(look->guarded, look->guarded_count, sizeof *look->guarded);
        look->guarded[look->guarded_count++] = span_of(&variable->place, 1);
    }
    return look;
}

void second_look_free(struct second_look *look)
{
    buffer_free(&look->last);
    free(look->guarded);
    free(look);
}

static bool is_expected(const struct second_look *look, const struct cell *cell,
                        const struct sighting *sighting)
{
    size_t offset = cell_offset(cell, sighting->span);
    const uint8_t *expected =
        cell_is_in(cell, CELLS_IN_FLIGHT) ? cell_sent(cell) : cell_known(cell);
    if (look->reads)
        expected = look->last.data + offset;
    return expected && memcmp(expected, sighting->bytes + offset, cell_size(cell)) == 0;
}

static bool is_surprising(const struct second_look *look, const struct sighting *sighting)
{
    for (size_t i = 0; i < look->guarded_count; i++) {
        struct span both = {MAX(look->guarded[i].first, sighting->span.first),
                            MIN(look->guarded[i].end, sighting->span.end)};
        if (both.first >= both.end)
            continue;
        shadow_foreach (cell, look->shadow, CELLS_IN_USE, both)
            if (!is_expected(look, cell, sighting))
                return true;
    }
    return false;
}

bool second_look_accepts(struct second_look *look, const struct sighting *sighting)
{
    if (look->basics.dialect->framing == FRAMING_CRC || !is_surprising(look, sighting) ||
        ++look->reads == READ_LIMIT) {
        second_look_cancel(look);
        return true;
    }
    const struct area *area = area_at(look->basics.family, sighting->span.first);
    size_t cells = (sighting->span.end - sighting->span.first) / area->stride;
    look->doubted = sighting->span;
    buffer_truncate(&look->last, 0);
    buffer_add(&look->last, sighting->bytes, cells * area->cell_size);
    return false;
}

struct span second_look_wanted(const struct second_look *look)
{
    return look->doubted;
}

void second_look_cancel(struct second_look *look)
{
    look->doubted = (struct span){0};
    look->reads = 0;
}
