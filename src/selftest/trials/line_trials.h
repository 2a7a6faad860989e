/* The trials that find, with reads alone, how fast frames may follow each other. */
#pragma once

#include "selftest/core/bench.h"

/* Whether the panel answers at all, and whether the adapter echoes. */
bool try_contact(struct bench *bench);
/* Finds the gap that the panel needs between frames, how many it takes without a gap, and when it
 * parses them. */
bool try_gap_and_batch(struct bench *bench);
/* The time to an answer, and whether frames are lost or damaged. */
bool try_line(struct bench *bench);
