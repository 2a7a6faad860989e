/* Finds what a valid configuration will fail at once it runs, and what is unwise in it.
 *
 * `hmtgw check` refuses the first kind. `hmtgw run` only logs it, since one entry that has never
 * worked must not keep a whole gateway from starting after an upgrade. Only the main thread. */
#pragma once

#include "config/config.h"

/* Both are lists of sentences, which the review owns. */
struct review {
    json_t *faults, *advice;
};

struct review review_config(const struct config *config);
void review_free(struct review *review);
