/* A panel's named variables, from its entry, a CSV file or its project. */
#pragma once

#include "engine/interface/spec.h"
#include "project/core/project.h"

/* Replaces "variables" in the spec's JSON by the full list, and builds them. The project is zeroed
 * if the panel has none. */
bool variables_read(struct panel_spec *spec, const struct project *project, const char *where,
                    const char *folder, struct error *error);
