/* Writes that the panel acts on: to a momentary variable, or to an area that changes by itself.
 * They are never merged, repeated or kept, so they become the steps of a job. */
#pragma once

#include "engine/commands/jobs.h"

/* Whether the write to this cell is one of them. */
bool trigger_is_hit(const struct cell *cell, const struct cell_write *write);
/* Whether that holds for any cell of the values. */
bool triggers_are_hit(const struct shadow *shadow, const struct place *place,
                      const struct encoded *values);
/* Adds the steps for all such cells to the job. */
void triggers_plan(struct job *job, struct shadow *shadow, const struct place *place,
                   const struct encoded *values);
/* A command that overwrites a momentary variable cannot be sent twice either. */
void triggers_guard(struct plan *plan, const struct shadow *shadow);
