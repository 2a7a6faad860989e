/* Decides when cells are read although nobody has asked: polled variables, kept values that the
 * panel may have changed, and everything after noise that may have been an upload. */
#pragma once

#include "engine/shadow/shadow.h"

struct polls;

struct polls *polls_new(const struct engine_context *context, struct shadow *shadow);
void polls_free(struct polls *polls);
/* Plans the reads that are due. Call it while the panel is online. */
void polls_tick(struct polls *polls);
void polls_note_noise(struct polls *polls);
