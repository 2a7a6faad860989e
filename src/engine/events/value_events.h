/* Tells of a value that the panel has changed: as an event and to its variable's target, no more
 * often than the variable's throttle allows, and without giving a secret away. */
#pragma once

#include "engine/context/context.h"

enum cause { CAUSE_REPORT, CAUSE_READ };

struct value_events;

struct value_events *value_events_new(const struct engine_context *context);
/* Tells first what is still held back. */
void value_events_free(struct value_events *events);
/* `value` is a list if the entry covers several places. */
void value_events_raise(struct value_events *events, const struct place *place, json_t *value,
                        enum cause cause);
void value_events_tick(struct value_events *events);
