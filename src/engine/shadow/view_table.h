/* Stores the views in the order of their addresses. They lie in small groups, so that adding one
 * moves only its neighbours. A zeroed table is empty. The table owns each view's `value`. */
#pragma once

#include "protocol/core/place.h"

struct view {
    struct place place;
    json_t *value;          /* as last published, or NULL */
    bool raised_last_event; /* of the views at its address, this one raised the latest event */
};

struct view_table {
    struct view_group *groups;
    size_t group_count;
};

void view_table_destroy(struct view_table *table);
/* Adds a view unless it exists already. This invalidates all pointers to views. */
void view_table_add(struct view_table *table, const struct place *place);
/* Finds the views that start at the address, which lie in one array. Returns their number. */
size_t view_table_at(const struct view_table *table, uint32_t address, struct view **first);

/* A walk over the views that start in a span. */
struct view_walk {
    const struct view_table *table;
    size_t group, index;
    uint32_t end;
};

struct view_walk view_walk_start(const struct view_table *table, struct span span);
/* NULL at the end. */
struct view *view_walk_next(struct view_walk *walk);
