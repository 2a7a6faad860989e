/* Carries the state of rules, and the time of the last input, across a reload and a restart. */
#pragma once

#include "rules/runtime.h"

void rule_records_load(struct live_panel *panel);
/* Returns whether the rule changes so often that its records are thinned. */
bool rule_records_save(struct live_panel *panel, struct live_rule *rule);
/* Does nothing unless there has been an input, and an expression reads `idle_s`. */
void rule_records_save_input(struct live_panel *panel);
