#include "engine/interface/meters.h"

const struct meter_name meter_names[METER_COUNT] = {
    [METER_FRAMES_SENT] = {"frames_sent", "Frames sent to the panel"},
    [METER_FRAMES_RECEIVED] = {"frames_received", "Frames and acks received from the panel"},
    [METER_BYTES_SENT] = {"sent_bytes", "Bytes sent to the panel"},
    [METER_BYTES_RECEIVED] = {"received_bytes", "Bytes received from the panel"},
    [METER_NOISE_BYTES] = {"noise_bytes", "Bytes received that were part of no frame"},
    [METER_WRITES] = {"writes", "Values accepted"},
    [METER_MERGED_WRITES] = {"merged_writes",
                             "Values replaced by a newer one before they were sent"},
    [METER_RETRIES] = {"retries", "Times that values or a step had to be sent again"},
    [METER_TIMEOUTS] = {"timeouts", "Answers that did not come"},
    [METER_ERRORS] = {"errors", "Writes and commands that were refused or failed"},
    [METER_RESTORES] = {"restores", "Times that all values were sent again"},
    [METER_EVENTS] = {"events", "Events raised"},
    [METER_COMMANDS] = {"commands", "Commands that ended"},
    [METER_SOURCE_UNAVAILABLE] = {"source_unavailable",
                                  "Source messages that said null or unavailable"},
    [METER_SOURCE_ADJUSTED] = {"source_adjusted", "Source values that were changed to fit"},
    [METER_SOURCE_STALE] = {"source_stale", "Times that a silent source led to the fallback"},
    [METER_MERGED_EVENTS] = {"merged_events", "Entries replaced by a newer one under throttle_ms"},
    [METER_DROPPED_TARGETS] = {"dropped_targets", "Messages to targets that were not delivered"},
    [METER_DROPPED_REQUESTS] = {"dropped_requests", "Requests refused because a queue was full"},
    [METER_PENDING_VALUES] = {"pending_values", "Cells that the panel is not yet known to have"},
    [METER_QUEUED_COMMANDS] = {"queued_commands", "Commands waiting or running"},
    [METER_LINE_LOAD_PERCENT] = {"line_load_percent", "Share of the last second spent sending"},
};

const micros lag_bounds[LAG_BUCKETS] = {2000,   5000,   10000,   25000,   50000,
                                        100000, 250000, 1000000, 5000000, NEVER};

void meter_add(struct meters *meters, enum meter meter, uint64_t amount)
{
    atomic_fetch_add_explicit(&meters->values[meter], amount, memory_order_relaxed);
}

void meter_set(struct meters *meters, enum meter meter, uint64_t value)
{
    atomic_store_explicit(&meters->values[meter], value, memory_order_relaxed);
}

uint64_t meter_get(struct meters *meters, enum meter meter)
{
    return atomic_load_explicit(&meters->values[meter], memory_order_relaxed);
}

void meter_lag(struct meters *meters, micros lag)
{
    size_t bucket = 0;
    while (lag > lag_bounds[bucket])
        bucket++;
    atomic_fetch_add_explicit(&meters->lag_counts[bucket], 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&meters->lag_sum, lag > 0 ? (uint64_t)lag : 0, memory_order_relaxed);
}
