/* Where the panels and the adapters meet. The gateway owns a handle for each panel and a slot for
 * each adapter, so either side can be replaced while the other runs. The main thread makes, changes
 * and frees it. Functions that name no thread are for any thread. */
#pragma once

#include "gateway/panel_handle.h"
#include "gateway/state/reload_box.h"

struct gateway {
    char *name;
    int stop_fd; /* borrowed; readable while a signal to stop is waiting */
    struct slot slots[ADAPTER_LIMIT];
    size_t slot_count;
    struct record_store record_store;
    struct wakeup store_wakeup; /* an outbox or the record store has changed */
    struct status_box store_status;
    struct journal_log journal; /* adapters use it through journal.h */
    struct reload_box reload_box;

    /* Adapters hold this for reading while they use a panel handle or its spec. */
    pthread_rwlock_t lock;
    struct panel_handle **handles; /* sorted by id */
    size_t handle_count;
    /* Counts the calls of gateway_apply(), so that an adapter can tell that the handles have
     * changed. It is at least 1 when the first adapter starts. */
    unsigned generation;
};

/* The list of adapters ends with NULL. */
struct gateway *gateway_new(const char *name, const struct adapter *const *adapters, int stop_fd);
/* Call gateway_halt() first. */
void gateway_free(struct gateway *gateway);
/* From the main thread. Takes over the specs; a panel whose spec is unchanged keeps running. */
void gateway_apply(struct gateway *gateway, struct panel_spec **specs, size_t count);
/* Removes the records of every panel that is no longer configured. Its undelivered events stay in
 * the outbox. This cannot be undone, so call it only when a start or a reload can no longer fail,
 * or when the store has been read late. */
void gateway_prune(struct gateway *gateway);
/* Ends the serial threads, which save their last records. The adapters must have stopped. */
void gateway_halt(struct gateway *gateway);

void gateway_lock(struct gateway *gateway);
void gateway_unlock(struct gateway *gateway);
/* With the lock held. `error` may be NULL. */
struct panel_handle *gateway_find(const struct gateway *gateway, const char *id,
                                  struct error *error);

/* The outbox that the store keeps in that table, or NULL. */
struct outbox *gateway_outbox(struct gateway *gateway, const char *table);
/* Moves the events that the store has read to the front of that outbox. */
void gateway_add_stored_events(struct gateway *gateway, const char *table, struct outbox *stored);
/* Wakes every adapter, so that it looks at the panels and at its outbox again. */
void gateway_wake_adapters(struct gateway *gateway);
/* {"name", "version", "store"}, and what each adapter adds. */
json_t *gateway_to_json(struct gateway *gateway);
