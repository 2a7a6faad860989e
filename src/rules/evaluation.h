/* Evaluates the nodes of one panel that have become stale, and acts on the results. */
#pragma once

#include "rules/runtime.h"

void evaluation_run(struct live_panel *panel);
/* Marks the rules whose timers have ended. */
void evaluation_mark_due(struct live_panel *panel, micros now);
