#include "engine/interface/metrics.h"

const struct metric_name metric_names[METRIC_COUNT] = {
    [METRIC_FRAMES_SENT] = {"frames_sent", "Frames sent to the panel"},
    [METRIC_FRAMES_RECEIVED] = {"frames_received", "Frames and acks received from the panel"},
    [METRIC_BYTES_SENT] = {"sent_bytes", "Bytes sent to the panel"},
    [METRIC_BYTES_RECEIVED] = {"received_bytes", "Bytes received from the panel"},
    [METRIC_NOISE_BYTES] = {"noise_bytes", "Bytes received that were part of no frame"},
    [METRIC_WRITES] = {"writes", "Values that the gateway has accepted for the panel"},
    [METRIC_MERGED_WRITES] = {"merged_writes",
                              "Values replaced by a newer one before they were sent"},
    [METRIC_RETRIES] = {"retries", "Times that values or a command's frame had to be sent again"},
    [METRIC_TIMEOUTS] = {"timeouts", "Answers from the panel that did not come"},
    [METRIC_ERRORS] = {"errors", "Writes and commands that were refused or failed"},
    [METRIC_RESTORES] = {"restores",
                         "Times that all values were sent again, as after a restart of the panel"},
    [METRIC_EVENTS] = {"events", "Events raised"},
    [METRIC_COMMANDS] = {"commands", "Commands that have ended, with a result or an error"},
    [METRIC_SOURCE_UNAVAILABLE] = {"source_unavailable",
                                   "Source messages that said null or unavailable"},
    [METRIC_SOURCE_ADJUSTED] = {"source_adjusted", "Source values that were changed to fit"},
    [METRIC_SOURCE_STALE] = {"source_stale", "Times that a silent source led to the fallback"},
    [METRIC_MERGED_EVENTS] = {"merged_events", "Inputs replaced by a newer one under throttle_ms"},
    [METRIC_DROPPED_TARGETS] = {"dropped_targets", "Messages to targets that were not delivered"},
    [METRIC_DROPPED_REQUESTS] = {"dropped_requests", "Requests refused because a queue was full"},
    [METRIC_EXPRESSION_ERRORS] = {"expression_errors",
                                  "Expressions that failed, and rules that were stopped"},
    [METRIC_PENDING_VALUES] =
        {"pending_values",
         "Writes that the panel has not yet confirmed, counted in its smallest units of memory"},
    [METRIC_QUEUED_COMMANDS] = {"queued_commands", "Commands waiting or running"},
    [METRIC_LINE_LOAD_PERCENT] = {"line_load_percent", "Share of the last second spent sending"},
};

const micros lag_bounds[LAG_BUCKETS] = {2000,   5000,   10000,   25000,   50000,
                                        100000, 250000, 1000000, 5000000, NEVER};

void metric_add(struct panel_metrics *metrics, enum panel_metric metric, uint64_t amount)
{
    atomic_fetch_add_explicit(&metrics->values[metric], amount, memory_order_relaxed);
}

void metric_set(struct panel_metrics *metrics, enum panel_metric metric, uint64_t value)
{
    atomic_store_explicit(&metrics->values[metric], value, memory_order_relaxed);
}

uint64_t metric_get(struct panel_metrics *metrics, enum panel_metric metric)
{
    return atomic_load_explicit(&metrics->values[metric], memory_order_relaxed);
}

void metric_lag(struct panel_metrics *metrics, micros lag)
{
    size_t bucket = 0;
    while (lag > lag_bounds[bucket])
        bucket++;
    atomic_fetch_add_explicit(&metrics->lag_counts[bucket], 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&metrics->lag_sum, lag > 0 ? (uint64_t)lag : 0, memory_order_relaxed);
}
