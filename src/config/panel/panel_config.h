/* One entry of "panels", turned into a spec. */
#pragma once

#include "engine/interface/spec.h"

struct panel_spec *panel_config_read(const json_t *given, const char *where, const char *folder,
                                     struct error *error);
