/* The scratch area is the memory that the self-test may write. This module saves ("keeps") its
 * words, changes them, and puts them back. Every function that returns false sets the bench's
 * error, or the one that it is given. */
#pragma once

#include "selftest/core/bench.h"

enum { SCRATCH_WORDS = 256, WORD_SIZE = 2 };

/* Whether the scratch area lies wholly in `words`, and starts on one. */
bool scratch_fits(const struct suite *suite, struct span words, uint32_t address,
                  struct error *error);
/* Replaces the contents of `bytes`. */
bool scratch_read(struct bench *bench, uint32_t address, size_t words, struct buffer *bytes);
/* Saves these words in the bench, to be put back. Returns NULL if they cannot be read, or keep
 * changing. */
struct kept *scratch_keep(struct bench *bench, uint32_t address, size_t words);
/* Makes a pattern of `words` words, each different from what the start of the scratch area holds,
 * and the body that writes it there. */
bool scratch_prepare(struct bench *bench, size_t words, struct buffer *pattern,
                     struct buffer *body);
/* Counts how many words from the start of the scratch area agree with the pattern. */
bool scratch_compare(struct bench *bench, const struct buffer *pattern, size_t *agreeing);
/* Writes back all that was kept, until a read confirms it. What cannot be confirmed is listed in
 * the bench's `left_changed`. */
void scratch_put_back(struct bench *bench);
