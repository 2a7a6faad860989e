/* A panel's counters and gauges. Any thread may read and count. */
#pragma once

#include "base/clock.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

enum meter {
    METER_FRAMES_SENT,
    METER_FRAMES_RECEIVED,
    METER_BYTES_SENT,
    METER_BYTES_RECEIVED,
    METER_NOISE_BYTES,
    METER_WRITES,
    METER_MERGED_WRITES,
    METER_RETRIES,
    METER_TIMEOUTS,
    METER_ERRORS,
    METER_RESTORES,
    METER_EVENTS,
    METER_COMMANDS,
    METER_SOURCE_UNAVAILABLE,
    METER_SOURCE_ADJUSTED,
    METER_SOURCE_STALE,
    METER_MERGED_EVENTS,
    METER_DROPPED_TARGETS,
    METER_DROPPED_REQUESTS,
    METER_FIRST_GAUGE,
    METER_PENDING_VALUES = METER_FIRST_GAUGE,
    METER_QUEUED_COMMANDS,
    METER_LINE_LOAD_PERCENT,
    METER_COUNT,
};

enum { LAG_BUCKETS = 10 };

extern const struct meter_name {
    const char *name, *help;
} meter_names[METER_COUNT];
/* The upper bound of each bucket; the last is NEVER. */
extern const micros lag_bounds[LAG_BUCKETS];

struct meters {
    _Atomic uint64_t values[METER_COUNT];
    _Atomic uint64_t lag_counts[LAG_BUCKETS];
    _Atomic uint64_t lag_sum;
    atomic_bool trace_watched; /* someone wants the frame trace outside the log */
    atomic_bool has_read_all;  /* since the panel has come online */
};

void meter_add(struct meters *meters, enum meter meter, uint64_t amount);
void meter_set(struct meters *meters, enum meter meter, uint64_t value);
uint64_t meter_get(struct meters *meters, enum meter meter);
/* From accepting a write until the panel is known to have it. */
void meter_lag(struct meters *meters, micros lag);
