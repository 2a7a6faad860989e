/* An adapter connects the panels to something outside: a broker, a Sparkplug host, HTTP clients.
 *
 * Each is one constant `struct adapter`, and cli/adapters.c lists them. The engine and the gateway
 * know none by name: the configuration asks each for its keys, the gateway gives each a slot
 * (slot.h) and tells it what it wants to hear, and cli/runner.c starts and stops them.
 *
 * An adapter works with two things of its own. Its *settings* are what it has read from the
 * configuration. Its *instance* is what runs with those settings, usually a thread. A reload that
 * changes the adapter's keys stops the instance and starts a new one, while the slot stays. */
#pragma once

#include "engine/interface/ports.h"
#include "gateway/queues/notification.h"

enum { ADAPTER_LIMIT = 8 };

struct config;
struct key;
struct slot;
struct panel_handle;
struct panel_spec;

/* How much of the process's limits a part of the gateway uses. */
struct needs {
    size_t descriptors, threads;
};

/* The members that are marked as optional may be NULL. */
struct adapter {
    const char *name;  /* of its section in the configuration */
    const char *title; /* its name in messages */

    /* Its configuration. These run in the main thread. */

    const struct key *keys; /* at the top level; the last has no name */
    /* Checks its part of the configuration's JSON, and adds what follows from other parts. Leaves
     * `*settings` NULL if the adapter is off. The settings must hold their own references to any
     * JSON, since they can outlive the configuration. They are freed even if this fails. */
    bool (*read)(struct config *config, void **settings, struct error *error);
    void (*free_settings)(void *settings);
    bool reads_panels; /* `read` runs after the panels have been read, instead of before */
    /* Optional. Checks the panels against its settings, once those have been read too. */
    bool (*check_panels)(const struct config *config, const void *settings, struct error *error);
    /* Optional. Tries the files that the settings name, for `hmtgw check` and before a reload. */
    bool (*check_files)(const void *settings, struct error *error);
    /* Optional. Whether a file has changed since the start, so that a reload restarts it although
     * its keys are the same. */
    bool (*is_outdated)(const void *settings);
    struct needs needs;

    /* Starting and stopping. These run in the main thread too. */

    /* Optional. Sets up the slot, before the panels of that configuration start. */
    void (*configure)(struct slot *slot, const void *settings);
    /* Optional, and only for an adapter whose start can fail. Loads into the settings whatever the
     * start needs, while the old instance still runs. It gives up when `stop_fd` is readable.
     * A reload starts such adapters before it changes anything else, so that it can be undone. */
    bool (*prepare)(void *settings, int stop_fd, struct error *error);
    /* The settings outlive the instance. Leaves `*instance` NULL if the gateway is to go on without
     * this adapter. */
    bool (*start)(struct slot *slot, const void *settings, void **instance, struct error *error);
    /* Optional. Begins to stop, without waiting. All adapters are asked first, so that the times
     * they take overlap. */
    void (*ask_to_stop)(void *instance);
    void (*stop)(void *instance);

    /* Its status. Any thread may call these, also while the adapter is off. */

    /* Optional. Adds its members to the gateway's status. */
    void (*describe)(struct slot *slot, json_t *status);
    /* Optional. Adds its lines to /metrics, with the functions of prometheus.h. */
    void (*add_metrics)(struct slot *slot, struct buffer *text);

    /* What it receives from the panels. Answers to its own requests always reach its inbox, and the
     * inbox is woken when a value or a status changes. */

    /* The other kinds that reach its inbox, each as NOTIFICATION_BIT(kind). */
    unsigned notifications;
    bool follows_journal; /* its inbox is woken when the journal has more to read */
    bool has_broker; /* the status of the first configured one is an expression's `connected` */
    bool sends_to_targets; /* the first configured one with this gets the messages to topics */
    bool calls_urls;       /* the same for the target messages to URLs */
    /* Where the store keeps its slot's outbox, or NULL if that is unused. The topic of each entry
     * starts with the id of a panel. */
    const char *outbox_table;

    /* With `outbox_table`. Takes a value that the spec hides out of an entry of the outbox, and
     * returns whether it has. An entry that it leaves empty is removed. Any thread. */
    bool (*redact)(const struct panel_spec *spec, json_t *entry);

    /* An inbox loses what does not fit, and takes nothing while no instance runs. An adapter that
     * must not miss anything uses these optional hooks instead. They run in the panel's serial
     * thread, also while the adapter is off, and must not block. */

    size_t memory_per_panel; /* bytes for the hooks to keep; see panel_handle_memory() */
    void (*on_event)(struct slot *slot, struct panel_handle *handle, const json_t *event);
    void (*on_state)(struct slot *slot, struct panel_handle *handle, const char *path,
                     const json_t *value);
    void (*on_input)(struct slot *slot, struct panel_handle *handle, enum input input,
                     const char *path, const json_t *value);
    /* This hook runs in the main thread, after the serial thread has ended. */
    void (*on_panel_stop)(struct slot *slot, struct panel_handle *handle);
};
