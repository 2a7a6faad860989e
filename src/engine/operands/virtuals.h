/* The variables that live only in the gateway. Each has a state and a record, and one with a source
 * goes stale like any other. Nothing here depends on whether the panel is online.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/operands/watch.h"

struct virtuals;

struct virtuals *virtuals_new(const struct engine_context *context, struct watch *watch);
void virtuals_free(struct virtuals *virtuals);
/* `records` are parsed, by key. A variable that has a value already keeps it. */
void virtuals_load(struct virtuals *virtuals, const json_t *records);

/* Borrowed, or NULL if it has no value yet. */
json_t *virtuals_get(const struct virtuals *virtuals, const struct variable *variable);
/* Whether it has a value that is not just its fallback. */
bool virtuals_have_written(const struct virtuals *virtuals, const struct variable *variable);
/* The variable must take the value. */
void virtuals_set(struct virtuals *virtuals, const struct variable *variable, const json_t *value);
/* Its source has given a usable value, so `stale_s` starts again. */
void virtuals_note_source(struct virtuals *virtuals, const struct variable *variable);
/* Removes the record of one variable, or of all if `variable` is NULL. */
void virtuals_forget(struct virtuals *virtuals, const struct variable *variable);
void virtuals_tick(struct virtuals *virtuals);
