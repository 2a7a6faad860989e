/* Builds the "rules" of a panel, once its variables and keys are there. Main thread. */
#pragma once

#include "engine/interface/spec.h"

/* `where` names the panel in errors. */
bool rule_entries_read(struct panel_spec *spec, const char *where, struct error *error);
