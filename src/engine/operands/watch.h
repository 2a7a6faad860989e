/* Tells the sink of the variables that rules and computed variables read.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/shadow/views.h"

struct watch;

/* It observes `views`. */
struct watch *watch_new(const struct engine_context *context, struct views *views);
void watch_free(struct watch *watch);
/* The values in the span may have changed. */
void watch_note_span(struct watch *watch, struct span span);
/* The panel has gone offline, and cannot report a release. */
void watch_release_buttons(struct watch *watch);
void watch_note_page(struct watch *watch, int page);
void watch_note_virtual(struct watch *watch, const struct variable *variable, json_t *value);
/* The next changes come from a retained message that the broker has replayed. */
void watch_note_replay(struct watch *watch);
/* Hands over what has changed since the last call. */
void watch_flush(struct watch *watch);
