/* Hands each outcome to the parts that it concerns. A part never calls upward: it returns what has
 * happened, and this module knows who has to hear of it. It has no state of its own. */
#pragma once

#include "engine/parts.h"

/* Handles everything that the received bytes and the time have brought. */
void outcomes_take_line_events(struct engine *engine);
/* Applies the effects of the commands that have ended, and answers them. */
void outcomes_finish_jobs(struct engine *engine);
/* Gives up the cells of a failed write or read, and tells the clients. Does nothing if the
 * failure's span is empty. */
void outcomes_report_failure(struct engine *engine, const struct failure *failure);
/* Acts on what the restart check has concluded, unless that is MEMORY_UNDECIDED. */
void outcomes_follow_check(struct engine *engine, enum memory memory);
/* Acts on any news of a panel that is still booting. */
void outcomes_follow_boot(struct engine *engine);
/* Publishes the status with its reason, and fails all commands. Writes stay in the shadow. */
void outcomes_go_offline(struct engine *engine, enum presence_event event, const char *reason);
