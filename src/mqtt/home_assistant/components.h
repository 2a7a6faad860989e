/* The kind of Home Assistant entity that stands for a variable or a key, without its name and
 * topics. State tells what the panel holds, also if the entity would reject that; so where it may,
 * a template makes it unknown. Any thread that may read the spec. The caller owns the results. */
#pragma once

#include "engine/interface/spec.h"

json_t *component_of_variable(const struct variable *variable);
/* For the events with this name; for all of their kind if it is NULL. */
json_t *component_of_presses(const char *name);
/* Whether Home Assistant may write to such an entity. */
bool component_takes_commands(const json_t *component);
