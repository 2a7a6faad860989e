/* Turns a touch or an entry into events, and takes an entered value into the shadow. */
#pragma once

#include "engine/shadow/views.h"

void reports_take(const struct engine_context *context, struct shadow *shadow, struct views *views,
                  const struct report *report);
