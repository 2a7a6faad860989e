/* A kept cell means something only by the variable that lay over it when it was written. So the
 * definitions are kept too, and when they change, each value follows its variable or is dropped. */
#pragma once

#include "engine/persist/retained.h"
#include "engine/shadow/shadow.h"

/* What decides the meaning of each variable's cells, by name. */
json_t *definitions_of(const struct panel_spec *spec);
/* `stored` holds the cells that were kept under the `old` definitions, and knows no variables. */
void definitions_follow(const struct engine_context *context, const json_t *old,
                        struct shadow *stored, struct retained *retained);
/* For cells whose old definitions are unknown: drops the values that no write could give now. */
void definitions_check_limits(const struct engine_context *context, struct shadow *stored,
                              struct retained *retained);
