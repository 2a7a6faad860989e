/* Runs the actions of a rule, and writes computed variables. */
#pragma once

#include "rules/runtime.h"

/* Runs the branch that `rule->acted` names. The rule's state must have been saved. Without
 * `may_switch`, the actions that could switch a device are left out. */
void actions_run(struct live_panel *panel, struct live_rule *rule, bool may_switch);
void actions_write(struct live_panel *panel, struct live_variable *variable, const json_t *value);
/* The answer to one of those requests. This may take the request out of it. */
void actions_take_answer(struct live_panel *panel, struct notification *answer);
/* The panel is back, so the commands that it has missed are sent again. */
void actions_catch_up(struct live_panel *panel);
/* Sends the target messages whose states are on the disk, or all. Returns when to call again. */
micros actions_send_waiting(struct runtime *runtime, bool is_last_chance);
