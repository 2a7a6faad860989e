/* Where the panels and the front ends meet. The gateway owns a station for each panel and an inbox
 * for each front end, so either side can be replaced while the other runs. The main thread makes,
 * changes and frees it; the other functions are for any thread. */
#pragma once

#include "api/station.h"

/* How a broker or the store is doing, for the status page. */
enum part { PART_BROKER, PART_SPARKPLUG, PART_STORE, PART_COUNT };

struct gateway {
    char *name;
    struct inbox inboxes[CHANNEL_COUNT];
    struct outbox outbox;
    struct mailbox deliveries; /* for the MQTT thread */
    struct ledger ledger;
    struct bell store_bell;    /* the outbox or the ledger has changed */
    atomic_bool queues_events; /* there is a broker, so events go into the outbox */

    /* For Sparkplug. */
    struct outbox history;
    atomic_bool keeps_history;
    _Atomic uint64_t refused_commands;

    /* Front ends hold this for reading while they use a station or its spec. */
    pthread_rwlock_t lock;
    struct station **stations; /* sorted by id */
    size_t station_count;
    unsigned generation; /* counts the calls of gateway_apply(), so a front end never sees 0 */

    pthread_mutex_t parts_lock;
    json_t *parts[PART_COUNT];
};

struct gateway *gateway_new(const char *name);
/* After gateway_halt(). */
void gateway_free(struct gateway *gateway);
/* From the main thread. Takes over the specs; a panel whose spec is unchanged keeps running. */
void gateway_apply(struct gateway *gateway, struct panel_spec **specs, size_t count);
/* Once a start or a reload can no longer fail, or the store has been read late. Removes the records
 * of every panel that has no station. Its undelivered events stay in the outbox. */
void gateway_prune(struct gateway *gateway);
/* Once the front ends have stopped. Ends the serial threads, which save their last records. */
void gateway_halt(struct gateway *gateway);

void gateway_lock(struct gateway *gateway);
void gateway_unlock(struct gateway *gateway);
/* With the lock held. `error` may be NULL. */
struct station *gateway_find(const struct gateway *gateway, const char *id, struct error *error);

/* Takes the reference; NULL if the part is not configured. */
void gateway_set_part(struct gateway *gateway, enum part part, json_t *status);
/* {"name", "version", "mqtt", "store", "outbox"}, and "sparkplug" if that runs. */
json_t *gateway_to_json(struct gateway *gateway);
