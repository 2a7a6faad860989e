/* Checks the "home_assistant" options of a variable or a key. Home Assistant drops a whole device
 * if one entity is invalid, and says so only in its own log. Any thread. */
#pragma once

#include "engine/interface/spec.h"

/* `json` is the resolved entry. */
bool entities_check_variable(const json_t *json, const struct variable *variable,
                             struct error *error);
bool entities_check_key(const json_t *json, struct error *error);
