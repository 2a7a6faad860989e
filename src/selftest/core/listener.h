/* Sorts what comes from the line into replies, acks, reports, echoes and stray bytes, and counts
 * them in the bench. Only exchange.c uses it. */
#pragma once

#include "selftest/core/bench.h"

/* Forgets the exchange before. `awaited` may be NULL, and must last until listener_end(). */
void listener_begin(struct bench *bench, const struct step *awaited);
void listener_expect_echo(struct bench *bench, const struct buffer *frame);
/* Returns when anything has come, and at the deadline or sooner. */
void listener_receive(struct bench *bench, micros deadline);
void listener_end(struct bench *bench, bool was_answered);
