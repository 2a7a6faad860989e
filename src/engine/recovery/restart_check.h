/* After each heartbeat, finds out whether the panel still has its memory. It reads the canary, a
 * mark in an unused variable that a restart wipes. Without a canary that can be trusted, it runs
 * the restart heuristic if there is a reason to doubt. For the panel's thread only. */
#pragma once

#include "engine/recovery/presence.h"
#include "engine/recovery/restart_heuristic.h"

struct restart_check;

/* What the check must know of the rest of the engine. */
struct circumstances {
    struct span in_use;   /* what the running command is overwriting */
    bool restore_is_open; /* the panel has not yet got everything back */
};

struct restart_check *restart_check_new(const struct engine_context *context, struct line *line,
                                        struct shadow *shadow, const struct presence *presence);
void restart_check_free(struct restart_check *check);

/* These three return MEMORY_UNDECIDED while the check goes on. */
enum memory restart_check_start(struct restart_check *check, const struct circumstances *now);
enum memory restart_check_send(struct restart_check *check);
enum memory restart_check_take(struct restart_check *check, const struct answer *answer);

/* Whether the check that has just ended has found what nothing but a restart explains. MEMORY_LOST
 * is enough for a restore, but inputs or a restore that was cut short can lead to it too. */
bool restart_check_is_certain(const struct restart_check *check);
bool restart_check_is_open(const struct restart_check *check);
/* There has been another silence, so what was read so far may no longer hold. */
void restart_check_interrupt(struct restart_check *check);
/* Sets whether the canary is known to have been written. Only then does its absence prove a
 * restart. */
void restart_check_trust_canary(struct restart_check *check, bool trusted);
/* Call when the records are loaded late. The next check then says whether the panel has lost the
 * values in them, using all that has been seen since the engine started. `had_canary` is true if
 * the records say that the canary was set. */
void restart_check_note_late_records(struct restart_check *check, bool had_canary);
