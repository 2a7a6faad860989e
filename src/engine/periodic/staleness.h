/* Follows what the sources say, and gives a variable its fallback when its source has been silent
 * for too long. */
#pragma once

#include "engine/context/context.h"

struct staleness;

/* The silence counts from now. */
struct staleness *staleness_new(const struct engine_context *context);
void staleness_free(struct staleness *staleness);
/* The variable has taken this value from its source. */
void staleness_note_value(struct staleness *staleness, const struct variable *variable,
                          const json_t *value);
/* Lent, or NULL. It is known only of a variable with a target or a graph. */
json_t *staleness_last_value(const struct staleness *staleness, const struct variable *variable);
/* The write of the fallbacks that are due, or NULL. */
struct request *staleness_next_request(struct staleness *staleness);
