/* The panels as devices, and what the host has been told of each. Only the Sparkplug thread, with
 * the gateway's lock held, and devices_follow() comes first each time that it has been taken. */
#pragma once

#include "gateway/gateway.h"
#include "sparkplug/metrics.h"

#define VALUES_TIMEOUT SECONDS(2)

struct device {
    char id[PANEL_ID_SIZE];
    struct panel_handle *handle;
    const struct slot *slot;
    struct metrics metrics;
    uint64_t hash;        /* of what its birth declares */
    struct queue pending; /* metrics, each at most once */
    bool is_online;
    micros values_deadline; /* a birth waits for its values until then */
    bool is_born;           /* and not dead since, on this connection */
    bool has_pending_birth, has_pending_death;
    bool is_too_large; /* its birth, for this broker */
    /* Its entries in the history, by their ids. */
    struct buffer waiting;
    uint64_t sent_before;
    uint64_t live_from; /* older ones are from before its last birth, which has newer values */
};

/* Whoever makes it sets the first two members, and zeroes the rest. */
struct devices {
    struct slot *slot;
    bool uses_aliases;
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
/* The host knows nothing of them. */
void devices_forget_births(struct devices *devices);
struct device *devices_find(const struct devices *devices, const char *id);

/* Takes the new values from the board, and owes those that differ. */
void device_read_values(struct device *device);
void device_mark_pending(struct device *device, struct metric *metric);
/* The host may show what it has asked for, so it is told the value again. `metric` may be NULL. */
void device_correct(struct device *device, struct metric *metric);
/* The next metric that is owed, which no longer is then; or NULL. */
struct metric *device_take_pending(struct device *device);
/* Reads its values too. Returns false if it has just come online, and its birth should wait. */
bool device_prepare_birth(struct device *device);
bool device_may_send_data(const struct device *device);
