#include "engine/shadow/view_table.h"

#include "base/search.h"

enum { GROUP_ADDRESSES = 128 };

struct view_group {
    uint32_t number; /* its addresses, divided by GROUP_ADDRESSES */
    struct view *views;
    size_t count;
};

void view_table_destroy(struct view_table *table)
{
    for (size_t i = 0; i < table->group_count; i++) {
        for (size_t n = 0; n < table->groups[i].count; n++)
            json_decref(table->groups[i].views[n].value);
        free(table->groups[i].views);
    }
    free(table->groups);
}

static bool group_is_before(const void *list, size_t index, const void *key)
{
    const struct view_table *table = list;
    return table->groups[index].number < *(const uint32_t *)key / GROUP_ADDRESSES;
}

/* The first group that has the address or later ones. */
static size_t group_index(const struct view_table *table, uint32_t address)
{
    return lower_bound(table, table->group_count, &address, group_is_before);
}

static bool view_is_before(const void *list, size_t index, const void *key)
{
    const struct view_group *group = list;
    return group->views[index].place.address < *(const uint32_t *)key;
}

static size_t first_at_or_after(const struct view_group *group, uint32_t address)
{
    return lower_bound(group, group->count, &address, view_is_before);
}

static struct view_group *group_for(struct view_table *table, uint32_t address)
{
    size_t index = group_index(table, address);
    uint32_t number = address / GROUP_ADDRESSES;
    if (index == table->group_count || table->groups[index].number != number) {
        table->groups = xgrow(table->groups, table->group_count, sizeof *table->groups);
        memmove(table->groups + index + 1, table->groups + index,
                (table->group_count - index) * sizeof *table->groups);
        table->groups[index] = (struct view_group){.number = number};
        table->group_count++;
    }
    return &table->groups[index];
}

void view_table_add(struct view_table *table, const struct place *place)
{
    struct view_group *group = group_for(table, place->address);
    size_t index = first_at_or_after(group, place->address);
    for (; index < group->count && group->views[index].place.address == place->address; index++)
        if (group->views[index].place.type == place->type &&
            group->views[index].place.variable == place->variable)
            return;
    group->views = xgrow(group->views, group->count, sizeof *group->views);
    memmove(group->views + index + 1, group->views + index,
            (group->count - index) * sizeof *group->views);
    group->views[index] = (struct view){.place = *place};
    group->count++;
}

size_t view_table_at(const struct view_table *table, uint32_t address, struct view **first)
{
    struct view_walk walk = view_walk_start(table, (struct span){address, address + 1});
    size_t count = 0;
    *first = view_walk_next(&walk);
    for (const struct view *view = *first; view; view = view_walk_next(&walk))
        count++;
    return count;
}

struct view_walk view_walk_start(const struct view_table *table, struct span span)
{
    struct view_walk walk = {
        .table = table, .group = group_index(table, span.first), .end = span.end};
    if (walk.group < table->group_count)
        walk.index = first_at_or_after(&table->groups[walk.group], span.first);
    return walk;
}

struct view *view_walk_next(struct view_walk *walk)
{
    const struct view_table *table = walk->table;
    while (walk->group < table->group_count && walk->index == table->groups[walk->group].count) {
        walk->group++;
        walk->index = 0;
    }
    if (walk->group == table->group_count)
        return NULL;
    struct view *view = &table->groups[walk->group].views[walk->index++];
    return view->place.address < walk->end ? view : NULL;
}
