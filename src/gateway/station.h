/* One panel as the front ends see it: its spec, its thread, and the latest it has said.
 * The gateway owns it. Front ends use a station only while they hold the gateway's lock, and own
 * the JSON that they get from it. */
#pragma once

#include "gateway/queues/delivery.h"
#include "gateway/slot.h"
#include "gateway/state/board.h"
#include "gateway/state/ledger.h"
#include "gateway/state/sketchbook.h"
#include "panel/panel.h"

/* Where a station puts what its panel reports. All of it outlives the station. */
struct station_outputs {
    struct slot *slots;
    size_t slot_count;
    struct ledger *ledger;
    struct bell *store_bell;
};

struct station {
    struct station_outputs outputs;
    const char *gateway_name;
    char id[PANEL_ID_SIZE];
    struct panel_spec *spec;
    struct panel *panel; /* NULL while stopped */
    struct meters meters;
    /* Only the serial thread touches these. */
    enum { RECORDS_LOADED, RECORDS_AWAITED, RECORDS_BEING_MERGED } records;
    uint64_t sync_ticket;          /* from ledger_urge() */
    void *memories[ADAPTER_LIMIT]; /* for the adapters' hooks */
    int64_t seq;                   /* of the latest event */
    int64_t seq_reserved;          /* the ledger allows numbers up to this */

    /* How far each front end has got. Only its own thread touches a reader. */
    struct station_reader {
        uint64_t cursor;         /* on the board */
        unsigned status_version; /* the last that it has seen, or 0 */
        bool online;             /* what it has last told its clients */
        bool owes_wake;          /* it has submitted writes, and has not yet woken the panel */
    } readers[ADAPTER_LIMIT];

    pthread_mutex_t lock; /* guards the members below */
    struct board board;
    struct sketchbook sketchbook;
    unsigned status_version; /* counts changes of status and info; 0 until the first */
    bool online;
    char *reason;
    json_t *info;
};

/* These are for the gateway, in the main thread. */
struct station *station_new(const char *id, const char *gateway_name,
                            const struct station_outputs *outputs);
void station_free(struct station *station);
/* Takes over the spec. */
void station_start(struct station *station, struct panel_spec *spec);
void station_stop(struct station *station);
/* For a station that has stopped before the store could be read: merges its records all the same.
 */
void station_merge_late_records(struct station *station);
/* Tells the adapters which topics the `next` spec no longer has; with NULL, that is all of them.
 */
void station_withdraw(struct station *station, const struct panel_spec *next);

/* For an adapter's hooks: its `memory_per_panel` bytes, which start as zeros. */
void *station_memory(const struct station *station, const struct slot *slot);

/* The station owns the request unless this fails. */
bool station_submit(struct station *station, struct request *request, struct error *error);
/* Counts and reports an order that will not reach its target. */
void station_drop_order(struct station *station, const struct order *order, const char *reason);
/* The order has failed, so its variable shows again what its source has said. */
void station_revert(struct station *station, const struct order *order);
/* Runs an action on its simulator. */
json_t *station_act(struct station *station, const char *action, const char *payload, size_t size,
                    json_t **request_id, struct error *error);

/* The values that this front end has not had yet, by path; NULL if there are none. */
json_t *station_changes(struct station *station, const struct slot *slot, size_t limit);
/* Whether status or info changed since this front end last asked. */
bool station_status_changed(struct station *station, const struct slot *slot);
bool station_online(struct station *station);
size_t station_value_count(struct station *station);
json_t *station_values(struct station *station);
/* As sketchbook_to_json(). */
json_t *station_drawn(struct station *station);
/* {"id", "protocol", "status", "reason", "page", "info", "counters", ...} */
json_t *station_to_json(struct station *station);
