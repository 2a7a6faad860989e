/* The ranges of panel memory that variables take, sorted by address, so that overlaps and
 * neighbours are found quickly. The extents borrow the spec's variables. */
#pragma once

#include "engine/interface/spec.h"

struct extent {
    struct span span;
    uint32_t reach;                  /* the furthest end of this one and those before it */
    const struct variable *variable; /* NULL for the canary or the points of a graph */
};

struct extents {
    struct extent *all;
    size_t count;
};

/* The extents of the variables that the spec has so far. With `all_in_use`, those of its canary and
 * its graphs are included. */
struct extents extents_of(const struct panel_spec *spec, bool all_in_use);
void extents_free(struct extents *extents);
bool extents_overlap(const struct extents *extents, struct span span);
/* The lowest start above the address, or UINT32_MAX. */
uint32_t extents_next_start(const struct extents *extents, uint32_t address);
/* Looks for two variables that overlap although they must not. `pair` gets them in the order of
 * their entries. */
bool extents_find_collision(const struct extents *extents, const struct variable *pair[2]);
