/* A trigger is a write that the panel acts on: one to a momentary variable, or to an area that
 * changes by itself. Such writes must never be merged, repeated or restored, so they are not queued
 * in the shadow but become the steps of a job. For the panel's thread only. */
#pragma once

#include "engine/commands/jobs.h"

/* Whether this write to the cell is a trigger. */
bool trigger_is_hit(const struct cell *cell, const struct cell_write *write);
/* Whether the write to any cell of the values is a trigger. */
bool triggers_are_hit(const struct shadow *shadow, const struct place *place,
                      const struct encoded *values);
/* Adds steps to the job for the cells whose writes are triggers. */
void triggers_plan(struct job *job, struct shadow *shadow, const struct place *place,
                   const struct encoded *values);
/* Makes a plan unrepeatable if it overwrites a momentary variable, since sending it twice would
 * press the button twice. */
void triggers_guard(struct plan *plan, const struct shadow *shadow);
