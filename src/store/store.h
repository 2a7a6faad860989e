/* The store: a SQLite file with a copy of the gateway's record store, outboxes and journal. It is
 * written by a thread of its own, so that the disk never delays a frame or an event. These
 * functions are for the main thread, and the gateway must outlive the store. */
#pragma once

#include "gateway/gateway.h"

struct store;

/* Loads what was kept, before the panels start. Fails only if going on could do harm: the folder
 * is unusable, in use by another gateway, or written by a newer version. */
struct store *store_open(struct gateway *gateway, const char *folder, struct error *error);
/* Sets how long a deferred record may wait to be saved. Call it at the start, and at each
 * reload. */
void store_set_save_interval(struct store *store, micros interval);
/* Starts the thread. Call it after the panels have started. */
void store_start(struct store *store);
/* Writes what is unsaved, and frees the store. Call it after the panels have stopped. */
void store_close(struct store *store);
