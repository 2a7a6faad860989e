/* A panel's "keys": names and targets for the keys that it reports. */
#pragma once

#include "engine/interface/spec.h"

/* Replaces "keys" in the spec's JSON by the checked list, and builds them. */
bool named_keys_read(struct panel_spec *spec, const json_t *inherited, const char *where,
                     struct error *error);
