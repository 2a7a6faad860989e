/* The trials that write to the scratch area, on any family. */
#pragma once

#include "selftest/core/bench.h"

/* Keeps the scratch area. No trial before this one may write. */
bool try_keeping(struct bench *bench);
/* Whether a write arrives, whether it is acknowledged, and how long it takes. */
bool try_short_writes(struct bench *bench);
bool try_long_writes(struct bench *bench);
/* Writes a new pattern of so many words once, and counts how many have arrived. */
bool write_pattern(struct bench *bench, size_t words, struct buffer *pattern, size_t *arrived);
