/* What a variable's state is once it has been given a value: rounded to its scale, spelled as its
 * label, and so on. Any thread. */
#pragma once

#include "protocol/core/family.h"
#include "protocol/core/variable.h"

/* Returns a new reference, or NULL if the variable cannot take the value. */
json_t *stored_value(const struct dialect *dialect, const struct variable *variable,
                     const json_t *value, struct error *error);
