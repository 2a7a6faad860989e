/* Lists a panel's secrets in its spec. Any thread. */
#pragma once

#include "engine/interface/spec.h"

/* `variables` are the spec's own, and must be complete. */
void secrets_collect(struct panel_spec *spec, struct variable *variables);
