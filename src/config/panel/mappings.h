/* The keys that tie a variable to the world outside the panel: its source, its target, its graph.
 */
#pragma once

#include "engine/interface/spec.h"

/* `json` is the checked "target" of an entry, or NULL. */
bool mappings_read_target(const json_t *json, struct target *target, struct error *error);
/* From the variable's checked entry, once the rest of it has been read. */
bool mappings_read(const json_t *json, struct variable *variable, struct error *error);
/* What can be checked only once all variables have their places. */
bool mappings_check(const struct panel_spec *spec, const struct variable *variable,
                    struct error *error);
