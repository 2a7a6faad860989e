/* How fast the gateway may publish: at `max_rate`, or slower after a broker has shown that it is
 * getting too much. Messages are spaced evenly, so no second holds more, however a broker counts.
 * It lasts across connections. Only the connection's thread. */
#pragma once

#include "base/clock.h"

#include <stddef.h>

/* The caller sets `owner` and `configured`, and zeroes the rest. Rates are in messages a second,
 * and 0 means no limit. */
struct rate {
    const char *owner; /* the section of the configuration */
    unsigned configured, learned;
    micros paid_until; /* when the messages so far would have ended at the steady rate */
    micros slowed_at;
    micros raise_at, raise_pause; /* a learned rate doubles after a time without refusals */
    bool was_raised;
    micros counted_since;
    unsigned count, count_before; /* of the messages since then, and in the second before */
};

/* How many messages may be sent now. */
size_t rate_allowance(struct rate *rate, micros now);
/* When the next message may be sent. */
micros rate_next(const struct rate *rate);
void rate_spend(struct rate *rate, micros now);
/* Whether so much has just been sent that a cloud broker may have discarded some. */
bool rate_was_high(const struct rate *rate);
void rate_slow_down(struct rate *rate, micros now);
