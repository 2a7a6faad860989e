/* Makes and frees the running rules of one panel, and feeds them with what happens there. */
#pragma once

#include "rules/runtime.h"

struct live_panel *live_panel_new(struct runtime *runtime, struct panel_handle *handle);
/* Its handle and spec may be gone already. */
void live_panel_free(struct live_panel *panel);
/* Lets each `for_s` that was running before a reload go on, if its rule is the same. */
void live_panel_inherit(struct live_panel *panel, const struct live_panel *old);
/* Whether it was made for the spec that this handle has now. */
bool live_panel_fits(const struct live_panel *panel, const struct panel_handle *handle);
void live_panel_take(struct live_panel *panel, struct notification *notification);
/* Follows the clock, the timers and the panel's status. Returns when to call again. */
micros live_panel_tick(struct live_panel *panel);
