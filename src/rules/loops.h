/* Notices rules that trigger each other without end. */
#pragma once

#include "rules/runtime.h"

/* Call it before the branch runs. Returns false if it must not. `chain` is that of the change which
 * has triggered the rule, or 0. */
bool loops_admit(struct live_panel *panel, struct live_rule *rule, const struct branch *branch,
                 uint64_t chain);
/* The rule's request may change operands, which then continue its chain. */
void loops_note_request(struct live_panel *panel, const struct live_rule *rule,
                        const struct request *request);
/* The same for a message to this topic, which may come back to any panel. */
void loops_note_message(struct runtime *runtime, const struct live_rule *rule, const char *topic);
/* The chain that a change of this operand continues, or 0. */
uint64_t loops_take_cause(struct live_panel *panel, const char *key);
