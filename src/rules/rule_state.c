#include "rules/rule_state.h"

const char *const rule_phase_names[RULE_PHASE_COUNT] = {"unknown", "inactive", "active", "ended"};

void rule_state_step(struct rule_state *state, struct conditions conditions, micros delay,
                     micros now)
{
    bool ends = conditions.has_until ? conditions.until : !conditions.when;
    if (state->phase == RULE_ACTIVE) {
        if (ends)
            state->phase = conditions.when ? RULE_ENDED : RULE_INACTIVE;
    } else if (state->phase == RULE_ENDED) {
        if (!conditions.when)
            state->phase = RULE_INACTIVE;
    } else if (!conditions.when || ends) {
        *state = (struct rule_state){RULE_INACTIVE, NEVER};
    } else {
        if (state->due_at == NEVER)
            state->due_at = now + delay;
        if (now >= state->due_at)
            *state = (struct rule_state){RULE_ACTIVE, NEVER};
    }
}
