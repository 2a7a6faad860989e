/* The bytes of a kept cell have a meaning only through the variable that lay over the cell when it
 * was written. So the variables' definitions are saved too. When they change, each value follows
 * its variable or is dropped. For the panel's thread only. */
#pragma once

#include "engine/persist/retained.h"
#include "engine/shadow/shadow.h"

/* Builds the record "variables": by name, [meaning, min, max, whether it is restored]. The caller
 * owns it. */
json_t *definitions_of(const struct panel_spec *spec);
/* `stored` holds the cells that were kept under the `old` definitions, and knows no variables. */
void definitions_follow(const struct engine_context *context, const json_t *old,
                        struct shadow *stored, struct retained *retained);
/* For cells whose old definitions are unknown: drops the values that no write could give now. */
void definitions_check_limits(const struct engine_context *context, struct shadow *stored,
                              struct retained *retained);
