/* Finds out whether the panel is a variant: a model that answers like its family but works
 * differently. This runs each time that the panel comes online, before any command is sent, and
 * sets the dialect's `model`. For the panel's thread only. */
#pragma once

#include "engine/recovery/boot.h"

struct model_detection;

struct model_detection *model_detection_new(const struct engine_context *context, struct line *line,
                                            const struct boot *boot);
void model_detection_free(struct model_detection *detection);
/* Starts the detection again, since the panel may have been replaced. */
void model_detection_restart(struct model_detection *detection);
bool model_detection_is_done(const struct model_detection *detection);
/* Sends the next question, for SENDER_DETECTION. Call only while the detection is not done. */
void model_detection_send(struct model_detection *detection);
void model_detection_take(struct model_detection *detection, const struct answer *answer);
/* True for models without system registers (DGUS I). Ignore the page that they report, and do not
 * poll touches: those addresses hold ordinary variables there. */
bool model_detection_found_no_system(const struct model_detection *detection);
