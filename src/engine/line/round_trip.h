/* Measures the round-trip time, and derives from it how long to wait for an answer.
 *
 * Owned by the line, and used only on the panel's thread. */
#pragma once

#include "base/clock.h"

/* A slow panel raises the timeout to at most this. The configured timeout may be longer. */
#define LONGEST_TIMEOUT SECONDS(5)

struct round_trip;

struct round_trip *round_trip_new(micros timeout);
void round_trip_free(struct round_trip *round_trip);
/* An answer came this much later than the wire alone explains. */
void round_trip_note(struct round_trip *round_trip, micros delay);
/* The average delay. */
micros round_trip_turnaround(const struct round_trip *round_trip);
/* After this delay, a probe is sent behind a request to learn whether it was lost. */
micros round_trip_probe_delay(const struct round_trip *round_trip);
/* After this delay, a probe counts as missed. */
micros round_trip_timeout(const struct round_trip *round_trip);
