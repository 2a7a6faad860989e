/* Gives a panel back what it may have lost: values, then settings, then the page. A setting or page
 * stays pending while the panel is offline, and is given up if it is unsupported or keeps failing.
 * The command that identifies a panel which has come online is sent in the same way. For the
 * panel's thread only. */
#pragma once

#include "engine/commands/jobs.h"
#include "engine/recovery/pages.h"
#include "engine/recovery/presence.h"

struct restore;

struct restore *restore_new(const struct engine_context *context, struct shadow *shadow,
                            const struct jobs *jobs, struct pages *pages);
void restore_free(struct restore *restore);

/* Acts on what the check has found. `page` is the one shown now. */
void restore_follow(struct restore *restore, enum memory memory, int page);
void restore_mark_settings_pending(struct restore *restore);
void restore_mark_identity_pending(struct restore *restore);
/* Whether the panel has yet to get back some value, setting or page. */
bool restore_is_open(const struct restore *restore);
/* The next pending command if its time has come, or NULL. The caller owns it. A panel that
 * `is_booting` would not execute settings, so they wait. */
struct request *restore_next_request(struct restore *restore, bool is_booting);
/* Call for every job that has ended. A client's successful setting is kept for the next restore. */
void restore_note_job(struct restore *restore, const struct job *job);

void restore_load_settings(struct restore *restore, json_t *settings);
/* Forgets the settings and the page. */
void restore_forget(struct restore *restore);
