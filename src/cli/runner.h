/* Starts and stops the adapters as the configuration changes. Only the main thread.
 *
 * A change takes several steps, because the panels must be started in between. runner_plan() comes
 * first, and runner_finish() or runner_undo() last. An adapter whose keys stay the same is left
 * alone by all of them. */
#pragma once

#include "config/config.h"
#include "gateway/gateway.h"

struct runner;

struct runner *runner_new(struct gateway *gateway);
/* Stops all adapters. */
void runner_free(struct runner *runner);

/* Finds the adapters that `next` changes, and takes their settings out of it. `old` is NULL at the
 * start. */
void runner_plan(struct runner *runner, const struct config *old, struct config *next);
/* Restarts the changed adapters whose start can fail, such as one that listens on a port. */
bool runner_start_fallible(struct runner *runner, struct error *error);
/* If that has failed, goes back to the old settings. Returns an adapter that ran before and does
 * not run now, or NULL. */
const struct adapter *runner_undo(struct runner *runner);
/* Stops the remaining changed adapters, and sets up the slots of all changed ones for the new
 * panels. */
void runner_stop_outdated(struct runner *runner);
/* Starts the adapters that the step before has stopped, with their new settings. */
void runner_finish(struct runner *runner);
