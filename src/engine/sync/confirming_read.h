/* Without a CRC, a damaged reply looks like a changed value. For a variable with a target, that
 * would send a wrong message to a device. So such a change counts only when a second read
 * agrees.
 *
 * Owned by the reader, and used only on the panel's thread. */
#pragma once

#include "engine/shadow/shadow.h"

struct confirming_read;

struct confirming_read *confirming_read_new(const struct engine_context *context,
                                            const struct shadow *shadow);
void confirming_read_free(struct confirming_read *confirming);
/* False if the span has to be read again first. */
bool confirming_read_accepts(struct confirming_read *confirming,
                             const struct read_result *read_result);
/* The span that has to be read again, or an empty one. */
struct span confirming_read_wanted(const struct confirming_read *confirming);
void confirming_read_cancel(struct confirming_read *confirming);
