/* Which of its two clocks a DGUS II panel has. No register tells, so each is set an hour ahead. The
 * one that follows is then set back, which is right to about a second. */
#pragma once

#include "selftest/core/bench.h"

bool dgus_find_clock(struct bench *bench);
/* Saves a request register, to be put back. Its request mark is cleared in the copy, so that
 * putting it back does not start a request. */
bool dgus_keep_request(struct bench *bench, uint32_t address, size_t words);
