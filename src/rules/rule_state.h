/* When a rule acts. This is pure: it is given what the conditions say, and the time.
 *
 *                  when, for `for_s`                 not when; or until
 *     INACTIVE  ----------------------->  ACTIVE  ------------------------>  INACTIVE
 *         ^                                  |
 *         +------ not when -----  ENDED  <---+  until, while when is still true
 *
 * ENDED lets `until` acknowledge an alarm whose cause is still there. A rule without a stored state
 * starts as UNKNOWN, and goes to whichever of the first two fits. */
#pragma once

#include "base/clock.h"

enum rule_phase { RULE_UNKNOWN, RULE_INACTIVE, RULE_ACTIVE, RULE_ENDED, RULE_PHASE_COUNT };

extern const char *const rule_phase_names[RULE_PHASE_COUNT];

struct rule_state {
    enum rule_phase phase;
    micros due_at; /* when `for_s` will have passed, or NEVER */
};

struct conditions {
    bool when;
    bool has_until, until;
};

void rule_state_step(struct rule_state *state, struct conditions conditions, micros delay,
                     micros now);
