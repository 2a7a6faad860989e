#include "engine/line/round_trip.h"

#include "base/memory.h"

/* This is short enough that the silence after one lost frame does not look like a restart. */
#define PROBE_DELAY MILLISECONDS(100)
#define SLOWEST_USUAL SECONDS(1)

struct round_trip {
    micros timeout;
    micros last, before_last, average;
};

struct round_trip *round_trip_new(micros timeout)
{
    struct round_trip *round_trip = xalloc(sizeof *round_trip);
    round_trip->timeout = timeout;
    return round_trip;
}

void round_trip_free(struct round_trip *round_trip)
{
    free(round_trip);
}

void round_trip_note(struct round_trip *round_trip, micros delay)
{
    round_trip->before_last = round_trip->last;
    round_trip->last = MAX(delay, 0);
    round_trip->average += (MIN(round_trip->last, PROBE_DELAY) - round_trip->average) / 8;
}

micros round_trip_turnaround(const struct round_trip *round_trip)
{
    return round_trip->average;
}

micros round_trip_probe_delay(const struct round_trip *round_trip)
{
    /* Take the shorter of the last two delays, so that a single stall has no effect. */
    micros usual = MIN(round_trip->last, round_trip->before_last);
    return MIN(MIN(usual, SLOWEST_USUAL) + PROBE_DELAY, round_trip_timeout(round_trip));
}

micros round_trip_timeout(const struct round_trip *round_trip)
{
    return MAX(round_trip->timeout, MIN(2 * round_trip->last, LONGEST_TIMEOUT));
}
