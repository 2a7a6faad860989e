/* Without a canary, the kept values themselves tell whether the panel has restarted. One value is
 * weak evidence: it may equal the project's initial one, or the panel may have changed it. The
 * values are therefore read until there is proof, and weighed together. The restart check owns this
 * part. */
#pragma once

#include "engine/line/line.h"
#include "engine/recovery/presence.h"
#include "engine/shadow/shadow.h"

struct restart_heuristic;

struct restart_heuristic *restart_heuristic_new(const struct engine_context *context,
                                                struct line *line, struct shadow *shadow);
void restart_heuristic_free(struct restart_heuristic *heuristic);
/* Cells in `ignored` are no evidence, nor are those written or reported after the silence ended. */
void restart_heuristic_start(struct restart_heuristic *heuristic, struct span ignored,
                             const struct presence *presence);
enum memory restart_heuristic_verdict(const struct restart_heuristic *heuristic);
/* While the verdict is MEMORY_UNDECIDED: sends the next read, for SENDER_CHECK. */
void restart_heuristic_send(struct restart_heuristic *heuristic);
void restart_heuristic_take(struct restart_heuristic *heuristic, const struct answer *answer);
