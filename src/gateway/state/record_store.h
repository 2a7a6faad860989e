/* The records that outlive an engine: texts by owner and key, in memory. They carry a panel's state
 * across a reload, and the store (store/) saves their changes to disk. The gateway owns the record
 * store. Any thread. */
#pragma once

#include "base/clock.h"
#include "engine/interface/ports.h"

#include <jansson.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

/* An owner is a panel's id, or this for the gateway itself. */
#define GATEWAY_OWNER "_gateway"

struct record_store {
    pthread_mutex_t lock;
    json_t *records;       /* {owner: {key: text}} */
    json_t *changes;       /* likewise, with null for a removal */
    json_t *deferred;      /* the changes that may wait; no record is in both */
    json_t *late;          /* stored records that were read late, until their panels have them */
    atomic_bool is_unread; /* there is a store, and it could not be read so far */
    _Atomic micros save_interval; /* how long deferred changes may wait; 0 without a store */
    /* Tickets of record_store_request_sync(): the last one given out, the last that the store has
     * tried to write, and the last that it has written. */
    _Atomic uint64_t urgent, urgent_done, urgent_saved;
    /* The store's thread has been started. */
    atomic_bool is_stored;
};

void record_store_init(struct record_store *store);
void record_store_destroy(struct record_store *store);
/* Applies {key: text or null} as one change. Returns whether anything differed. */
bool record_store_update(struct record_store *store, const char *owner, json_t *records);
/* The same, with further changes that may wait. Returns whether the store has to be woken. */
bool record_store_save(struct record_store *store, const char *owner, json_t *records,
                       json_t *deferred);
bool record_store_set(struct record_store *store, const char *owner, const char *key,
                      const char *text);
/* A copy of one owner's records; never NULL. */
json_t *record_store_copy(struct record_store *store, const char *owner);
/* The panels that have records, as the keys of a new object. */
json_t *record_store_panels(struct record_store *store);
/* Removes all of one owner's records as one change. */
void record_store_drop(struct record_store *store, const char *owner);

/* For a caller that cannot go on until the changes so far are on the disk. It then signals
 * `store_wakeup`, and passes the returned ticket to record_store_durability() to learn the
 * result. */
uint64_t record_store_request_sync(struct record_store *store);
enum durability record_store_durability(struct record_store *store, uint64_t ticket);

/* A store that cannot be read at the start is read later. Only a panel's engine can then merge the
 * stored records with the newer ones. Until all engines have done so, no change is handed to the
 * store, since it could overwrite a row that holds more. */

/* Whether there are stored records that some panel has not been given. */
bool record_store_is_incomplete(struct record_store *store);
/* A copy of one panel's late records, or NULL while the store is unread. Each of them is removed
 * from the store unless the panel saves it again. */
json_t *record_store_begin_merge(struct record_store *store, const char *owner);
/* Call it when the panel has saved the merged records. With a NULL owner, the merge ends for all
 * panels, and the rows that were not merged stay in the file as they are. */
void record_store_end_merge(struct record_store *store, const char *owner);

/* The rest is for the store. */

/* Takes in the set of records that the file holds. */
void record_store_load(struct record_store *store, json_t *stored);
/* Makes every record count as changed, for a new file. */
void record_store_touch_all(struct record_store *store);
bool record_store_has_deferred(struct record_store *store);

/* The taker owns both objects. */
struct changed_records {
    json_t *prompt, *deferred;
};

/* Takes all changes or none, so that the file always holds the records as they were at one moment.
 * If there are only deferred ones, it takes them only if they `are_due`. */
bool record_store_take_changes(struct record_store *store, bool are_due,
                               struct changed_records *changes);
