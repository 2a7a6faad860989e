/* Sets the panel's clock: when the panel has come online or restarted, once a day, and when the
 * host's local time jumps. It does nothing unless the spec asks for it. For the panel's thread
 * only. */
#pragma once

#include "engine/commands/jobs.h"

struct clock_sync;

struct clock_sync *clock_sync_new(const struct engine_context *context, const struct jobs *jobs);
void clock_sync_free(struct clock_sync *sync);

/* What the host's clock shows now, in ms since 1970 in its own zone. */
void clock_sync_note_time(struct clock_sync *sync, int64_t local_ms);
void clock_sync_mark_pending(struct clock_sync *sync);
/* The command that sets the clock if it is due, or NULL. The caller owns it. */
struct request *clock_sync_next_request(struct clock_sync *sync);
/* That command has ended. */
void clock_sync_note_job(struct clock_sync *sync, const struct job *job);
