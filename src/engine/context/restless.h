/* Counts how often things change. Something is restless while it has changed more than ten times in
 * the last ten minutes. The caller names each thing by a number of its own choice, and owns the
 * table, which has no lock. */
#pragma once

#include "base/clock.h"

struct restless;

struct restless *restless_new(void);
void restless_free(struct restless *restless);
/* Counts one change, and returns whether the thing is restless now. Memory is bounded: while 32,768
 * things are being counted, further ones are never restless. */
bool restless_count(struct restless *restless, uint64_t id, micros now);
bool restless_includes(const struct restless *restless, uint64_t id, micros now);
/* Frees the room of the things that have not changed for ten minutes. */
void restless_prune(struct restless *restless, micros now);
