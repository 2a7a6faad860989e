/* What a job does to the panel's variables, and so to the shadow. */
#pragma once

#include "engine/commands/jobs.h"
#include "engine/shadow/views.h"

/* The cells that the plan is sure to overwrite. */
struct span effects_overwritten(const struct effects *effects);
/* Those that it may change, so that a read of them tells nothing while it runs. */
struct span effects_changed(const struct job *job);
/* Those that it reads or changes. */
struct span effects_used(const struct effects *effects);
/* For a job that has ended after it had started. `acked` says whether the panel sends acks. */
void effects_apply(const struct job *job, struct shadow *shadow, struct views *views, bool acked);
