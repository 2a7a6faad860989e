/* The engine's view of time: the present, which it is given, and when it wants to run again. */
#pragma once

#include "base/clock.h"

struct timer;

struct timer *timer_new(micros now);
void timer_free(struct timer *timer);
void timer_set(struct timer *timer, micros now);
micros timer_now(const struct timer *timer);
/* Whether `time` has come. If not, the engine runs again then at the latest. */
bool timer_due(struct timer *timer, micros time);
/* The earliest time that was found not to be due since the last call, or NEVER. */
micros timer_take_wake(struct timer *timer);
/* A stamp is the present made unique, so that stamps order writes, reads and commands. */
micros timer_stamp(struct timer *timer);
