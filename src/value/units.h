/* Units as publishers spell them. Any thread. */
#pragma once

#include <stdbool.h>

/* Whether a number in the unit `given` is certainly none in `wanted`, which may be empty. */
bool units_contradict(const char *given, const char *wanted);
