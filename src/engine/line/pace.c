#include "engine/line/pace.h"

#include "base/memory.h"

/* Short enough that one lost frame makes a shorter silence than any restart does. */
#define SUSPICION MILLISECONDS(100)
#define SLOWEST_USUAL SECONDS(1)

struct pace {
    micros timeout;
    micros last, before_last, average;
};

struct pace *pace_new(micros timeout)
{
    struct pace *pace = xalloc(sizeof *pace);
    pace->timeout = timeout;
    return pace;
}

void pace_free(struct pace *pace)
{
    free(pace);
}

void pace_note(struct pace *pace, micros delay)
{
    pace->before_last = pace->last;
    pace->last = MAX(delay, 0);
    pace->average += (MIN(pace->last, SUSPICION) - pace->average) / 8;
}

micros pace_turnaround(const struct pace *pace)
{
    return pace->average;
}

micros pace_suspicion(const struct pace *pace)
{
    micros usual = MIN(pace->last, pace->before_last); /* one stall does not make a slow panel */
    return MIN(MIN(usual, SLOWEST_USUAL) + SUSPICION, pace_patience(pace));
}

micros pace_patience(const struct pace *pace)
{
    return MAX(pace->timeout, MIN(2 * pace->last, MOST_PATIENCE));
}
