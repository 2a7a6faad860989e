/* Publishes a value that the panel has changed as an event. It applies the variable's throttle, and
 * keeps secret values out of events. For the panel's thread only. */
#pragma once

#include "engine/context/context.h"

enum cause {
    CAUSE_REPORT,
    CAUSE_READ,
    CAUSE_REMOTE, /* the command `input` */
};

/* Sees each change of a variable first. If it returns true, no event is published. */
typedef bool value_filter(void *context, const struct variable *variable, json_t *value,
                          enum cause cause);

struct value_events;

struct value_events *value_events_new(const struct engine_context *context);
/* Publishes the values that are still held back, and then frees. */
void value_events_free(struct value_events *events);
void value_events_set_filter(struct value_events *events, value_filter *filter, void *context);
/* `value` is a list if the report covers several places. The caller keeps its reference. */
void value_events_raise(struct value_events *events, const struct place *place, json_t *value,
                        enum cause cause);
/* The same without the filter. */
void value_events_publish(struct value_events *events, const struct place *place, json_t *value,
                          enum cause cause);
/* Publishes the held values whose quiet time is over. */
void value_events_tick(struct value_events *events);
