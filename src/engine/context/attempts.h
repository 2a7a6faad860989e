/* The backoff between the tries of an internal request. The pause starts at 250 ms and doubles with
 * each failure, up to a minute. The part that retries owns the struct. */
#pragma once

#include "base/clock.h"

/* Zero it to start, and after a success. */
struct attempts {
    unsigned failures;
    micros not_before;
};

void attempts_note_failure(struct attempts *attempts, micros now);
