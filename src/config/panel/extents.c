#include "config/panel/extents.h"

#include "base/search.h"
#include "protocol/core/graph.h"

static void add(struct extents *extents, struct span span, const struct variable *variable)
{
    extents->all = xgrow(extents->all, extents->count, sizeof *extents->all);
    extents->all[extents->count++] = (struct extent){.span = span, .variable = variable};
}

static int compare_extents(const void *left, const void *right)
{
    const struct extent *a = left;
    const struct extent *b = right;
    return (a->span.first > b->span.first) - (a->span.first < b->span.first);
}

struct extents extents_of(const struct panel_spec *spec, bool all_in_use)
{
    const struct dialect *dialect = &spec->dialect;
    struct extents extents = {0};
    for (size_t i = 0; i < dialect->variable_count; i++) {
        const struct variable *variable = &dialect->variables[i];
        struct span points;
        struct error ignored;
        add(&extents, span_of(&variable->place, 1), variable);
        if (all_in_use && variable->graph && graph_memory(dialect, variable, &points, &ignored))
            add(&extents, points, NULL);
    }
    if (all_in_use && spec->has_canary)
        add(&extents, span_of(&spec->canary, 1), NULL);
    if (extents.count)
        qsort(extents.all, extents.count, sizeof *extents.all, compare_extents);
    for (size_t i = 0; i < extents.count; i++)
        extents.all[i].reach = MAX(extents.all[i].span.end, i ? extents.all[i - 1].reach : 0);
    return extents;
}

void extents_free(struct extents *extents)
{
    free(extents->all);
}

static bool starts_below(const void *list, size_t index, const void *key)
{
    const struct extents *extents = list;
    return extents->all[index].span.first < *(const uint32_t *)key;
}

/* How many start below the address. */
static size_t count_below(const struct extents *extents, uint32_t address)
{
    return lower_bound(extents, extents->count, &address, starts_below);
}

bool extents_overlap(const struct extents *extents, struct span span)
{
    size_t count = count_below(extents, span.end);
    return count && extents->all[count - 1].reach > span.first;
}

uint32_t extents_next_start(const struct extents *extents, uint32_t address)
{
    size_t index = count_below(extents, address + 1);
    return index < extents->count ? extents->all[index].span.first : UINT32_MAX;
}

/* Variables may share memory only where one names a bit or a byte of a number. Any other overlap is
 * taken for a mistake. */
static bool collide(const struct variable *a, const struct variable *b)
{
    struct span first = span_of(&a->place, 1);
    struct span second = span_of(&b->place, 1);
    if (first.first >= second.end || second.first >= first.end)
        return false;
    if (a->place.area->holds_ids && first.first != second.first)
        return false;
    if (a->place.type == TYPE_STR || b->place.type == TYPE_STR)
        return true;
    if (!a->bits && !b->bits)
        return true;
    if (!a->bits || !b->bits)
        return false;
    bool same_number = first.first == second.first && first.end == second.end;
    return !same_number || (variable_mask(a) & variable_mask(b)) != 0;
}

bool extents_find_collision(const struct extents *extents, const struct variable *pair[2])
{
    const struct extent *end = extents->count ? extents->all + extents->count : NULL;
    for (const struct extent *a = extents->all; a != end; a++) {
        for (const struct extent *b = a + 1; b != end && b->span.first < a->span.end; b++) {
            pair[0] = MIN(a->variable, b->variable);
            pair[1] = MAX(a->variable, b->variable);
            if (collide(pair[0], pair[1]))
                return true;
        }
    }
    return false;
}
