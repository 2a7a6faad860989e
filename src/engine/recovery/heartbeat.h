/* Decides when the panel is asked whether it is there, and words the reason if it does not answer.
 * For the panel's thread only. */
#pragma once

#include "engine/line/line.h"

struct heartbeat;

struct heartbeat *heartbeat_new(const struct engine_context *context, struct line *line,
                                struct transmitter *transmitter);
void heartbeat_free(struct heartbeat *heartbeat);

bool heartbeat_is_paused(struct heartbeat *heartbeat);
/* While `acks_show_life`, a busy line is interrupted less often. */
bool heartbeat_is_due(struct heartbeat *heartbeat, bool acks_show_life);
/* Brings the next heartbeat forward to this time. */
void heartbeat_hasten(struct heartbeat *heartbeat, micros time);
/* No probe is sent before this time. */
void heartbeat_pause(struct heartbeat *heartbeat, micros until);

void heartbeat_note_answer(struct heartbeat *heartbeat);
/* The heartbeat and the check after it are done. */
void heartbeat_note_done(struct heartbeat *heartbeat);
/* Counts a missed probe. Returns why the panel is offline if it has just gone offline, or if there
 * is a better clue than before. Otherwise it returns NULL. The caller frees the text. `recent` is
 * what has been received instead of an answer. */
char *heartbeat_note_miss(struct heartbeat *heartbeat, const struct buffer *recent,
                          bool heard_echo);
/* Call when the link has closed, so that a later silence is explained again. */
void heartbeat_reset(struct heartbeat *heartbeat);
