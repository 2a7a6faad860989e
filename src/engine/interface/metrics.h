/* A panel's counters and gauges. Any thread may read and count. */
#pragma once

#include "base/clock.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

enum panel_metric {
    METRIC_FRAMES_SENT,
    METRIC_FRAMES_RECEIVED,
    METRIC_BYTES_SENT,
    METRIC_BYTES_RECEIVED,
    METRIC_NOISE_BYTES,
    METRIC_WRITES,
    METRIC_MERGED_WRITES,
    METRIC_RETRIES,
    METRIC_TIMEOUTS,
    METRIC_ERRORS,
    METRIC_RESTORES,
    METRIC_EVENTS,
    METRIC_COMMANDS,
    METRIC_SOURCE_UNAVAILABLE,
    METRIC_SOURCE_ADJUSTED,
    METRIC_SOURCE_STALE,
    METRIC_MERGED_EVENTS,
    METRIC_DROPPED_TARGETS,
    METRIC_DROPPED_REQUESTS,
    METRIC_EXPRESSION_ERRORS,
    METRIC_FIRST_GAUGE,
    METRIC_PENDING_VALUES = METRIC_FIRST_GAUGE,
    METRIC_QUEUED_COMMANDS,
    METRIC_LINE_LOAD_PERCENT,
    METRIC_COUNT,
};

enum { LAG_BUCKETS = 10 };

extern const struct metric_name {
    const char *name, *help;
} metric_names[METRIC_COUNT];
/* The upper bound of each bucket; the last is NEVER. */
extern const micros lag_bounds[LAG_BUCKETS];

struct panel_metrics {
    _Atomic uint64_t values[METRIC_COUNT];
    _Atomic uint64_t lag_counts[LAG_BUCKETS];
    _Atomic uint64_t lag_sum;
    atomic_bool trace_watched; /* someone wants the frame trace outside the log */
    atomic_bool has_read_all;  /* the first reads since the panel came online are done */
};

void metric_add(struct panel_metrics *metrics, enum panel_metric metric, uint64_t amount);
void metric_set(struct panel_metrics *metrics, enum panel_metric metric, uint64_t value);
uint64_t metric_get(struct panel_metrics *metrics, enum panel_metric metric);
/* Counts one lag: the time from accepting a write until the panel is known to have it. */
void metric_lag(struct panel_metrics *metrics, micros lag);
