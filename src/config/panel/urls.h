/* Checks the keys that make a source or a target a URL, and gives each such one its name. Only the
 * main thread. */
#pragma once

#include "engine/interface/spec.h"

/* `json` is the resolved variable, key or action, from which the struct has been filled. These also
 * see to it that there is either a topic or a URL. */
bool urls_read_target(struct panel_spec *spec, const json_t *json, struct target *target,
                      struct error *error);
bool urls_read_source(struct panel_spec *spec, const json_t *json, struct variable *variable,
                      struct error *error);
