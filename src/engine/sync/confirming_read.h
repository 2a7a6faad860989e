/* Without a CRC, a damaged reply looks like a change. Where a change would be an order to a device,
 * it counts only when the next read agrees. */
#pragma once

#include "engine/shadow/shadow.h"

struct confirming_read;

struct confirming_read *confirming_read_new(const struct engine_context *context,
                                            const struct shadow *shadow);
void confirming_read_free(struct confirming_read *confirming);
/* False if the span has to be read again first. */
bool confirming_read_accepts(struct confirming_read *confirming,
                             const struct read_result *read_result);
/* What has to be read again; empty if nothing has. */
struct span confirming_read_wanted(const struct confirming_read *confirming);
void confirming_read_cancel(struct confirming_read *confirming);
