/* Checks a variable's mappings, which are its source, its target and its graph. */
#pragma once

#include "engine/interface/spec.h"

/* A target without a topic stands for none, and passes. */
bool mappings_check_target(const struct target *target, struct error *error);
/* What can be checked as soon as the variable has its place. */
bool mappings_check_keys(const struct variable *variable, struct error *error);
/* What can be checked only once all variables of the panel have their places. */
bool mappings_check_on_panel(const struct panel_spec *spec, const struct variable *variable,
                             struct error *error);
