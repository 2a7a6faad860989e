/* Follows what the panel and the line do: silences, restarts, reports and reads. Most of its
 * functions are declared in bindings.h. For the files of this folder, on the panel's thread. */
#pragma once

#include "engine/bindings/bound.h"

/* A read_observer, whose context is the bindings. */
void observations_take_read(void *context, const struct read_result *result, struct span ignored);
