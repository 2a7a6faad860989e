/* Turns one entry of "panels" into a spec, which the caller frees with spec_free(). Relative paths
 * start at `folder`, and `where` names the entry in errors. Any thread. */
#pragma once

#include "engine/interface/spec.h"

struct panel_spec *panel_config_read(const json_t *given, const char *where, const char *folder,
                                     struct error *error);
