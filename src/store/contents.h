/* Reads the store's file into the gateway. Only the store's thread, or before that runs. */
#pragma once

#include "gateway/gateway.h"
#include "store/unsaved.h"

/* Hands the records to the record store and the events to the outboxes, and returns SQLite's
 * result. A damaged file gives what can be read of it. After any other failure nothing has been
 * handed over, so that the caller can try again. */
int contents_load(sqlite3 *database, struct gateway *gateway, struct unsaved *unsaved);
