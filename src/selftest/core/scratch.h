/* The words that the self-test may write: keeping them, changing them, and putting them back. All
 * functions that return false set the bench's error. */
#pragma once

#include "selftest/core/bench.h"

enum { SCRATCH_WORDS = 256, WORD_SIZE = 2 };

/* Whether the scratch area lies wholly in `words`, and starts on one. */
bool scratch_fits(const struct suite *suite, struct span words, uint32_t address,
                  struct error *error);
/* Replaces the contents of `bytes`. */
bool scratch_read(struct bench *bench, uint32_t address, size_t words, struct buffer *bytes);
/* Notes these words, to be put back. Returns NULL if they cannot be read or do not stand still. */
struct kept *scratch_keep(struct bench *bench, uint32_t address, size_t words);
/* Makes words that differ from each of the scratch area's first ones, and the body that writes
 * them. */
bool scratch_prepare(struct bench *bench, size_t words, struct buffer *pattern,
                     struct buffer *body);
/* Counts how many words from the start of the scratch area agree with the pattern. */
bool scratch_compare(struct bench *bench, const struct buffer *pattern, size_t *agreeing);
/* Writes all that was kept until a read shows it, and confesses what it could not. */
void scratch_put_back(struct bench *bench);
