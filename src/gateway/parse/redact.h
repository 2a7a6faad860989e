/* An event may wait for a long time, and its variable may become secret meanwhile. Any thread that
 * may read the spec. */
#pragma once

#include "engine/interface/spec.h"

/* Replaces the "value" of a value event by "secret": true, if the spec hides it. `type` is the
 * event's type of value. Returns whether it has changed the event. */
bool redact_event(const struct panel_spec *spec, json_t *event, const char *type);
/* Whether the spec has a variable of this name, which may be NULL, and hides it. */
bool redact_hides_name(const struct panel_spec *spec, const char *name);
