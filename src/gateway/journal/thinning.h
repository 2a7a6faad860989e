/* Keeps things that happen all the time from filling the journal and wearing out the disk. Each
 * thing may happen in a burst, and then at a steady pace. While it goes faster, it is *restless*,
 * and gets only one entry an hour. The caller owns the table, and uses it from one thread at a
 * time. */
#pragma once

#include "base/clock.h"

#include <jansson.h>

struct pace {
    unsigned burst;
    micros interval;
};

/* A zeroed table is empty. */
struct thinning {
    json_t *index; /* from a key to its place in `things` */
    struct thing *things;
};

void thinning_destroy(struct thinning *thinning);
/* Counts one occurrence, and returns whether it gets an entry. If so, it adds "restless" and
 * "skipped" to the entry's fields where they apply. */
bool thinning_admit(struct thinning *thinning, const char *key, struct pace pace, micros now,
                    json_t *fields);
