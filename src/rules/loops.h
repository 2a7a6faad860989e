/* Notices rules that trigger each other without end. */
#pragma once

#include "rules/runtime.h"

/* A chain that begins with the first run of a new rule must switch nothing, however far it goes. */
uint64_t loops_new_chain(struct runtime *runtime, bool is_start);
bool loops_chain_is_start(uint64_t chain);
/* Call it before the branch runs as a part of this chain. Returns false if it must not. */
bool loops_admit(struct live_rule *rule, const struct branch *branch, uint64_t chain);
/* The rule's request may change operands, which then continue its chain. */
void loops_note_request(struct live_panel *panel, const struct live_rule *rule,
                        const struct request *request);
/* The same for a message to this topic, which may come back to any panel. */
void loops_note_message(struct runtime *runtime, const struct live_rule *rule, const char *topic);
/* The chain that a change of this operand continues, or 0. */
uint64_t loops_take_cause(struct live_panel *panel, const char *key, const json_t *value);
