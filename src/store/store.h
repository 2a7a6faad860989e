/* The store: a SQLite file that mirrors the gateway's ledger and outbox, from a thread of its own,
 * so that no disk ever delays a frame or an event. These functions are for the main thread, and the
 * gateway must outlive the store. */
#pragma once

#include "gateway/gateway.h"

struct store;

/* Loads what was kept, before the panels start. Fails only if going on could do harm: the folder
 * is unusable, in use by another gateway, or written by a newer version. */
struct store *store_open(struct gateway *gateway, const char *folder, struct error *error);
/* How long a restless value may wait to be saved. At the start, and at each reload. */
void store_set_save_interval(struct store *store, micros interval);
/* After the panels have started. */
void store_start(struct store *store);
/* After they have stopped. Writes the rest. */
void store_close(struct store *store);
