/* Plans the reads that no client has asked for: of polled variables, of kept values that the panel
 * may have changed, and of everything after noise, which may have been a damaged report.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/shadow/shadow.h"

struct polls;

struct polls *polls_new(const struct engine_context *context, struct shadow *shadow);
void polls_free(struct polls *polls);
/* Plans the reads that are due. Call it while the panel is online. */
void polls_tick(struct polls *polls);
void polls_note_noise(struct polls *polls);
