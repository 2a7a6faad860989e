/* Adjusts a value from a `source` topic so that its variable can take it. The user often cannot
 * change what such a publisher sends, so "23,2 °C" is read as 23.2, and a text that is too long is
 * cut. Any thread. */
#pragma once

#include "protocol/core/family.h"
#include "protocol/core/variable.h"

/* Returns a new value that the variable is more likely to take. Returns NULL if the value fits as
 * it is, or if any adjustment would be a guess. */
json_t *adjust_value(const struct dialect *dialect, const struct variable *variable,
                     const json_t *value);
