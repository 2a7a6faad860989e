/* Chooses the kind of Home Assistant entity for a variable or a key, and describes it without its
 * name and topics.
 *
 * A state topic says what the panel holds, even if that is outside the entity's range or options.
 * Home Assistant would log an error for such a state, so a template turns it into "unknown". Any
 * thread that may read the spec. The caller owns the results. */
#pragma once

#include "engine/interface/spec.h"

/* `options` are the variable's "home_assistant", and may be NULL. */
json_t *component_of_variable(const struct variable *variable, const json_t *options);
/* For the events with this name; for all of their kind if it is NULL. */
json_t *component_of_presses(const char *name, const json_t *options);
/* Makes the entity send its value as the command `input`, instead of as a write. */
void component_send_as_input(json_t *component, const struct variable *variable);
/* Whether Home Assistant may write to such an entity. */
bool component_takes_commands(const json_t *component);
