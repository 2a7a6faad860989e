#include "engine/context/timer.h"

#include "base/memory.h"

struct timer {
    micros now, wake, last_stamp;
};

struct timer *timer_new(micros now)
{
    struct timer *timer = xalloc(sizeof *timer);
    *timer = (struct timer){.now = now, .wake = NEVER};
    return timer;
}

void timer_free(struct timer *timer)
{
    free(timer);
}

void timer_set(struct timer *timer, micros now)
{
    timer->now = now;
}

micros timer_now(const struct timer *timer)
{
    return timer->now;
}

bool timer_due(struct timer *timer, micros time)
{
    if (time <= timer->now)
        return true;
    timer->wake = MIN(timer->wake, time);
    return false;
}

micros timer_take_wake(struct timer *timer)
{
    micros wake = timer->wake;
    timer->wake = NEVER;
    return wake;
}

micros timer_stamp(struct timer *timer)
{
    timer->last_stamp = MAX(timer->last_stamp + 1, timer->now);
    return timer->last_stamp;
}
