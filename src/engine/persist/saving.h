/* Decides when the engine's records are handed to the store, and which of them the store may defer.
 * saving.c explains the rule. For the panel's thread only. */
#pragma once

#include "engine/persist/retained.h"
#include "engine/recovery/presence.h"

struct saving;

struct saving *saving_new(const struct engine_context *context, struct shadow *shadow,
                          struct retained *retained, const struct presence *presence);
void saving_free(struct saving *saving);
/* Saves what has changed, at most four times a second. */
void saving_tick(struct saving *saving);
/* Runs a REQUEST_RECORD, but does not answer it. */
void saving_add_record(struct saving *saving, const struct request *request);
/* Saves everything as it is now, and defers nothing. */
void saving_flush(struct saving *saving);
/* The engine is ending. Reports each write that neither the panel nor the records have. */
void saving_report_lost_writes(const struct saving *saving);
