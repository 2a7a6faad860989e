/* Follows the values that variables get from their sources, and gives a variable its fallback when
 * its source has been silent for too long. For the panel's thread only. */
#pragma once

#include "engine/context/context.h"

struct staleness;

/* The silence counts from now. */
struct staleness *staleness_new(const struct engine_context *context);
void staleness_free(struct staleness *staleness);
/* The variable has taken this value from its source. */
void staleness_note_value(struct staleness *staleness, const struct variable *variable,
                          const json_t *value);
/* The last value from the variable's source, lent, or NULL. It is kept only for a variable with a
 * target or a graph. */
json_t *staleness_last_value(const struct staleness *staleness, const struct variable *variable);
/* A request that writes the fallbacks that are due, or NULL. The caller owns it. */
struct request *staleness_next_request(struct staleness *staleness);
