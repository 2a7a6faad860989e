/* One panel as the adapters see it: its spec, its thread, and its latest status and values. The
 * gateway owns the handle, and keeps it when a reload restarts the panel. Adapters use a handle
 * only while they hold the gateway's lock, and own the JSON that they get from it. */
#pragma once

#include "gateway/journal/panel_journal.h"
#include "gateway/slot.h"
#include "gateway/state/draw_cache.h"
#include "gateway/state/record_store.h"
#include "gateway/state/source_status.h"
#include "gateway/state/state_cache.h"
#include "panel/panel.h"

/* Where a handle puts what comes from its engine. All of it outlives the handle. */
struct panel_handle_outputs {
    struct slot *slots;
    size_t slot_count;
    struct record_store *record_store;
    struct wakeup *store_wakeup;
    struct journal_log *journal;
};

struct panel_handle {
    struct panel_handle_outputs outputs;
    const char *gateway_name;
    char id[PANEL_ID_SIZE];
    struct panel_spec *spec;
    unsigned starts;     /* counts the specs that it has had */
    struct panel *panel; /* NULL while stopped */
    struct panel_metrics metrics;
    struct panel_journal journal;
    /* Only the serial thread touches these. */
    enum { RECORDS_LOADED, RECORDS_AWAITED, RECORDS_BEING_MERGED } records;
    uint64_t sync_ticket;          /* from record_store_request_sync() */
    void *memories[ADAPTER_LIMIT]; /* for the adapters' hooks */
    int64_t seq;                   /* of the latest event */
    int64_t seq_reserved;          /* the record store allows numbers up to this */
    int64_t run_id;                /* see struct engine_sink */
    struct evaluator *evaluator;   /* for targets; NULL until one needs it */
    atomic_bool is_flushing;
    _Atomic micros last_input_at; /* of the latest input or touch, or else of the handle's start */

    /* How far each adapter has got, by the index of its slot. Only that adapter's thread touches a
     * reader. */
    struct panel_handle_reader {
        uint64_t cursor;         /* in the state cache */
        unsigned status_version; /* the last that it has seen, or 0 */
        bool online;             /* what it has last told its clients */
        bool has_pending_wake;   /* it has submitted writes, and has not yet woken the panel */
    } readers[ADAPTER_LIMIT];

    pthread_mutex_t lock; /* guards the members below */
    struct state_cache state_cache;
    struct draw_cache draw_cache;
    unsigned status_version; /* counts changes of status and info; 0 until the first */
    bool online;
    char *reason;
    json_t *info;
    struct source_status *sources; /* by the index of the variable; NULL if none has a source */
    json_t *watched;               /* the newest value of each watched variable, by name */
    json_int_t watched_version;
    json_t *rules; /* what the rules adapter has last said of each rule, by name */
};

/* These are for the gateway, in the main thread. */
struct panel_handle *panel_handle_new(const char *id, const char *gateway_name,
                                      const struct panel_handle_outputs *outputs);
void panel_handle_free(struct panel_handle *handle);
/* Takes over the spec. */
void panel_handle_start(struct panel_handle *handle, struct panel_spec *spec);
void panel_handle_stop(struct panel_handle *handle);
/* Merges the stored records of a panel that has stopped before the store could be read. */
void panel_handle_merge_late_records(struct panel_handle *handle);
/* Tells the adapters which topics the `next` spec no longer has; with NULL, that is all of them.
 */
void panel_handle_withdraw(struct panel_handle *handle, const struct panel_spec *next);

/* For an adapter's hooks: its `memory_per_panel` bytes, which start as zeros. */
void *panel_handle_memory(const struct panel_handle *handle, const struct slot *slot);

/* The panel handle owns the request unless this fails. */
bool panel_handle_submit(struct panel_handle *handle, struct request *request, struct error *error);
/* Logs a failure that no client waits for, and tells the adapters. */
void panel_handle_report(struct panel_handle *handle, const char *path, const struct error *error);
/* Passes a target message to the adapter that sends it, and takes over its strings. Returns false
 * if it is dropped and reported. */
bool panel_handle_send(struct panel_handle *handle, struct target_message *message);
/* Counts, reports and journals a target message that will not be delivered. */
void panel_handle_drop_message(struct panel_handle *handle, const struct target_message *message,
                               const char *reason);
/* Tells the engine what has become of a target message, and the journal if it was delivered. Call
 * it for every message, also for one without an id. */
void panel_handle_note_delivery(struct panel_handle *handle, const struct target_message *message,
                                enum delivery delivery);
/* Has the engine send the target messages that it holds back, and the 0 of each held button.
 * `is_flushing` is true until it has done so. */
void panel_handle_flush(struct panel_handle *handle);
/* Runs an action on the panel's simulator. Fails if the panel is a real one. */
json_t *panel_handle_act(struct panel_handle *handle, const char *action, const char *payload,
                         size_t size, json_t **request_id, struct error *error);

/* The values that this adapter has not had yet, by path; NULL if there are none. */
json_t *panel_handle_changes(struct panel_handle *handle, const struct slot *slot, size_t limit);
/* The same for a reader that keeps its own cursor, which starts at 0. */
json_t *panel_handle_changes_after(struct panel_handle *handle, uint64_t *cursor, size_t limit);
/* Whether status or info changed since this adapter last asked. */
bool panel_handle_status_changed(struct panel_handle *handle, const struct slot *slot);
bool panel_handle_online(struct panel_handle *handle);
size_t panel_handle_value_count(struct panel_handle *handle);
json_t *panel_handle_values(struct panel_handle *handle);
/* In the form of the body of a NOTIFICATION_WATCHED, with all values. */
json_t *panel_handle_watched(struct panel_handle *handle);
/* Takes over `status`. */
void panel_handle_set_rule(struct panel_handle *handle, const char *name, json_t *status);
/* A list, with the status of each rule. */
json_t *panel_handle_rules(struct panel_handle *handle);
/* A list, with the status of each source. */
json_t *panel_handle_sources(struct panel_handle *handle);
/* As draw_cache_to_json(). */
json_t *panel_handle_drawn(struct panel_handle *handle);
/* {"id", "protocol", "status", "reason", "page", "info", "counters", ...} */
json_t *panel_handle_to_json(struct panel_handle *handle);
