/* Keeps the `seq` of a panel's events from ever repeating. It uses two kinds of the gateway's own
 * records: "seq/<panel>" is the highest number that a panel may have used, and "seq_floor" is the
 * highest of all the panels that have been removed. The caller signals `store_wakeup` after a
 * change. */
#pragma once

#include "gateway/state/record_store.h"

#include <stdint.h>

/* A number that no earlier event of this panel exceeds. Any thread. */
int64_t seq_first(struct record_store *store, const char *panel);
/* Notes that the panel may use the numbers up to `last`. Any thread. */
void seq_reserve(struct record_store *store, const char *panel, int64_t last);
/* The panels that have a row, as the keys of a new object. Any thread. */
json_t *seq_panels(struct record_store *store);
/* Folds the row of a panel that no longer runs into the floor. Any thread. */
void seq_retire(struct record_store *store, const char *panel);
