/* Makes the best of a value from a publisher that the user cannot change. Any thread. */
#pragma once

#include "protocol/core/family.h"
#include "protocol/core/variable.h"

/* A new value that the variable is likelier to take. NULL if the value needs no help, or if there
 * is none that would not be a guess. */
json_t *adjust_value(const struct dialect *dialect, const struct variable *variable,
                     const json_t *value);
