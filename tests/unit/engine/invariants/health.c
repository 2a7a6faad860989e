#include "health.h"

#include "base/memory.h"

/* The gateway's timeout can have grown to 5 s, it may rest for 1 s, and then it restores. */
#define RECOVERY SECONDS(8)
/* On a healthy line: a write is confirmed, a change is polled, and an input is read again. */
#define WORKING_TIME MILLISECONDS(1500)

void health_note(struct health *health, enum fault_kind kind, micros now, micros duration)
{
    /* A delay alone is no outage, nor is one lost frame. Together with more, they can be one. */
    bool adds_up = false;
    if (kind == FAULT_LOSS)
        adds_up = !is_settled(health, health->fault_at);
    else if (kind == FAULT_DELAY)
        adds_up = !is_settled(health, health->loss_at);

    micros end = now + duration;
    if (kind == FAULT_LOSSES || kind == FAULT_OUTAGE || adds_up)
        health->outage_at = MAX(health->outage_at, end);
    if (kind == FAULT_LOSS || kind == FAULT_LOSSES)
        health->loss_at = MAX(health->loss_at, end);
    health->fault_at = MAX(health->fault_at, end);
}

bool health_is_good(const struct health *health, micros now)
{
    return now >= health->fault_at + RECOVERY;
}

void health_advance(struct health *health, micros now)
{
    if (health_is_good(health, now) && now >= health->busy_at + WORKING_TIME)
        health->settled_before = now - WORKING_TIME;
}

bool is_settled(const struct health *health, micros moment)
{
    return moment <= health->settled_before;
}
