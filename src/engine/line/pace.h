/* How soon the panel answers, and so how long it is waited for. */
#pragma once

#include "base/clock.h"

#define MOST_PATIENCE SECONDS(5)

struct pace;

struct pace *pace_new(micros timeout);
void pace_free(struct pace *pace);
/* An answer came this much later than the wire alone explains. */
void pace_note(struct pace *pace, micros delay);
/* The average delay. */
micros pace_turnaround(const struct pace *pace);
/* After this delay, a probe is sent behind a request to learn whether it was lost. */
micros pace_suspicion(const struct pace *pace);
/* After this delay, a probe counts as missed. */
micros pace_patience(const struct pace *pace);
