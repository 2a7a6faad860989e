/* The trials that need a person, on any family. If the person does nothing, the trial times out,
 * which is not a failure. */
#pragma once

#include "selftest/core/bench.h"

/* What the panel sends when it is touched. */
bool try_touch(struct bench *bench);
/* For how long after its first answer the panel may still change its variables. */
bool try_power_cycle(struct bench *bench);
