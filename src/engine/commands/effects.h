/* What a job does to the panel's variables, and so to the shadow. For the panel's thread only. */
#pragma once

#include "engine/commands/jobs.h"
#include "engine/shadow/views.h"

/* The cells that the plan is sure to overwrite. */
struct span effects_overwritten(const struct effects *effects);
/* The cells that the job may change. A read of them tells nothing while the job runs. */
struct span effects_changed(const struct job *job);
/* The cells that the plan reads or changes. */
struct span effects_used(const struct effects *effects);
/* Updates the shadow after a job that has started and ended, even if it failed. `acked` says
 * whether the panel sends acks. */
void effects_apply(const struct job *job, struct shadow *shadow, struct views *views, bool acked);
