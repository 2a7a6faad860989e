/* Turns a report of a touch or a value into events, and stores the value in the shadow as an input.
 * It has no state of its own, and is called only on the panel's thread. */
#pragma once

#include "engine/shadow/views.h"

void reports_take(const struct engine_context *context, struct shadow *shadow, struct views *views,
                  const struct report *report);
