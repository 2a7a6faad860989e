/* Records when the line and the panel had faults, to tell what the gateway must have finished.
 *
 * The checkers never ask the engine what it has done. They ask whether a moment is "settled":
 * whether the gateway has had a healthy line for long enough since then. All work that was pending
 * at a settled moment must be done, and no fault from that time excuses what happens now. */
#pragma once

#include "base/clock.h"

enum fault_kind {
    FAULT_DELAY,  /* everything arrives, but late */
    FAULT_LOSS,   /* one frame is lost or cut */
    FAULT_LOSSES, /* any number are, perhaps without a silence that shows it */
    FAULT_OUTAGE, /* the gateway can tell that it was cut off */
};

/* Zero it to start. Each time is that of the last such thing, or of its end. */
struct health {
    micros fault_at;
    micros loss_at;   /* a frame to the panel may have vanished unnoticed */
    micros outage_at; /* the gateway may wonder whether the panel has restarted */
    micros boot_at;
    micros busy_at; /* requests had to queue */
    micros settled_before;
};

void health_note(struct health *health, enum fault_kind kind, micros now, micros duration);
/* Call at least once a second. */
void health_advance(struct health *health, micros now);
/* Whether there was no fault for so long that the gateway must have recovered. */
bool health_is_good(const struct health *health, micros now);
bool is_settled(const struct health *health, micros moment);
