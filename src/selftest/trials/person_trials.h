/* The trials that need a person, on any family. One that the person lets pass is no failure. */
#pragma once

#include "selftest/core/bench.h"

/* What the panel sends when it is touched. */
bool try_touch(struct bench *bench);
/* For how long after its first answer the panel may still change its variables. */
bool try_power_cycle(struct bench *bench);
