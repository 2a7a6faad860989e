/* The engine's view of time: the present, which it is given, and when it wants to run again.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "base/clock.h"

struct timer;

struct timer *timer_new(micros now);
void timer_free(struct timer *timer);
void timer_set(struct timer *timer, micros now);
micros timer_now(const struct timer *timer);
/* Whether `time` has come. If not, the engine will run again by then. That holds for one tick only,
 * so a part has to ask at every tick for as long as it waits. */
bool timer_due(struct timer *timer, micros time);
/* The earliest time that was found not to be due since the last call, or NEVER. */
micros timer_take_wake(struct timer *timer);
/* Returns a stamp: the present time, raised if necessary so that it is later than every earlier
 * stamp. Stamps put writes, reads and commands in order, even within one tick. */
micros timer_stamp(struct timer *timer);
