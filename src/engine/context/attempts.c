#include "engine/context/attempts.h"

#include "base/memory.h"

#define FIRST_PAUSE MILLISECONDS(250)
#define LONGEST_PAUSE SECONDS(60)

void attempts_note_failure(struct attempts *attempts, micros now)
{
    attempts->not_before = now + MIN(FIRST_PAUSE << MIN(attempts->failures, 8U), LONGEST_PAUSE);
    attempts->failures++;
}
