/* The panels as Sparkplug devices, and what has been published of each. The node owns them. Only
 * the Sparkplug thread, with the gateway's lock held. Call devices_follow() first each time that
 * the lock has been taken. */
#pragma once

#include "gateway/gateway.h"
#include "sparkplug/metrics.h"
#include "sparkplug/sparkplug_config.h"

#define VALUES_TIMEOUT SECONDS(2)

struct device {
    char id[PANEL_ID_SIZE];
    struct panel_handle *handle;
    const struct slot *slot;
    struct metrics metrics;
    uint64_t hash;        /* of what its birth declares */
    struct queue pending; /* the metrics that may have changed, each at most once */
    bool is_online;
    micros values_deadline; /* a birth waits for its values until then */
    bool is_born;           /* a birth was sent on this connection, and no death since */
    unsigned births;        /* since the node's last birth */
    bool has_pending_birth, has_pending_death;
    bool is_too_large; /* its birth is over the broker's packet limit */
    /* The ids of its entries in the history that have not been sent. */
    struct buffer waiting;
    uint64_t sent_before;
    uint64_t live_from; /* older entries precede its last birth, and so are historical */
};

/* The owner sets the first three members, and zeroes the rest. */
struct devices {
    struct slot *slot;
    bool uses_aliases;
    enum host host;
    unsigned generation;
    struct device *all; /* sorted by id */
    size_t count;
    struct queue departed; /* the ids of born devices that a reload has removed */
};

/* Needs no lock. */
void devices_destroy(struct devices *devices);
/* Catches up with a reload. Returns whether that has changed the devices or their metrics. */
bool devices_follow(struct devices *devices);
void devices_read_statuses(struct devices *devices);
/* Marks all devices as not born, for a host that knows nothing of them. */
void devices_forget_births(struct devices *devices);
struct device *devices_find(const struct devices *devices, const char *id);

/* Takes the new values from the state cache, and marks those that differ as pending. */
void device_read_values(struct device *device);
void device_mark_pending(struct device *device, struct metric *metric);
/* After a refused write, the host may show the value that it asked for. This has the true value
 * sent again. `metric` may be NULL. */
void device_correct(struct device *device, struct metric *metric);
/* Removes and returns the next pending metric, or NULL. */
struct metric *device_take_pending(struct device *device);
/* Reads the device's values. Returns false if it has just come online, and its birth should wait
 * for more of them. */
bool device_prepare_birth(struct device *device);
bool device_may_send_data(const struct device *device);
