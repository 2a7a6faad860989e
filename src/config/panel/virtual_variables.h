/* Gives a place to a variable that lives only in the gateway. Main thread. */
#pragma once

#include "engine/interface/spec.h"

/* Whether an entry that has not been resolved yet is a virtual variable. */
bool virtual_variable_is_given(const json_t *entry);
/* `json` is the resolved entry, and `index` that of the variable among all of the panel's. */
bool virtual_variable_place(json_t *json, size_t index, struct variable *variable,
                            struct error *error);
