/* Reads the expressions of a panel, and checks what they refer to. The spec owns each expression.
 * Main thread. */
#pragma once

#include "engine/interface/spec.h"

/* Parses the member `key` of `json`, if there is one. Otherwise `*expression` stays NULL. */
bool expressions_read(struct panel_spec *spec, const json_t *json, const char *key,
                      unsigned allowed, const struct expression **expression, struct error *error);
/* `json` is the resolved entry that may have a "target". */
bool expressions_read_target(struct panel_spec *spec, const json_t *json, struct target *target,
                             struct error *error);
bool expressions_read_variable(struct panel_spec *spec, json_t *json, struct variable *variable,
                               struct error *error);

/* The rest needs all variables and keys. */

/* Checks the names that it reads. `expression` may be NULL. */
bool expressions_check_names(const struct panel_spec *spec, const struct expression *expression,
                             struct error *error);
bool expressions_check_variable(const struct panel_spec *spec, const struct variable *variable,
                                struct error *error);
/* Sorts the computed variables, refuses a circle among them, and marks the variables that they and
 * the rules read. */
bool expressions_link(struct panel_spec *spec, struct error *error);
