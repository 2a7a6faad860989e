/* Finds out whether the panel is one that only looks like its family's, each time that it comes
 * online and before any command is sent. The finding goes into the dialect. */
#pragma once

#include "engine/recovery/boot.h"

struct model_detection;

struct model_detection *model_detection_new(const struct engine_context *context, struct line *line,
                                            const struct boot *boot);
void model_detection_free(struct model_detection *detection);
/* The panel may have been replaced. */
void model_detection_restart(struct model_detection *detection);
bool model_detection_is_done(const struct model_detection *detection);
/* Until it is done: sends the next question, for SENDER_DETECTION. */
void model_detection_send(struct model_detection *detection);
void model_detection_take(struct model_detection *detection, const struct answer *answer);
/* Whether the page and the touch register are somebody's variables on this panel. */
bool model_detection_found_no_system(const struct model_detection *detection);
