/* The pauses between the tries of a command that the engine gives itself. */
#pragma once

#include "base/clock.h"

/* Zero it to start, and after a success. */
struct attempts {
    unsigned failures;
    micros not_before;
};

void attempts_note_failure(struct attempts *attempts, micros now);
