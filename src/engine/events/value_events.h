/* Publishes a value that the panel has changed, as an event and as a message to the variable's
 * target. It applies the variable's throttle, and keeps secret values out of events. For the
 * panel's thread only. */
#pragma once

#include "engine/context/context.h"

enum cause { CAUSE_REPORT, CAUSE_READ };

struct value_events;

struct value_events *value_events_new(const struct engine_context *context);
/* Publishes the values that are still held back, and then frees. */
void value_events_free(struct value_events *events);
/* `value` is a list if the report covers several places. The caller keeps its reference. */
void value_events_raise(struct value_events *events, const struct place *place, json_t *value,
                        enum cause cause);
/* Publishes the held values whose quiet time is over. */
void value_events_tick(struct value_events *events);
