/* Finds out, without writing to the flash, whether a T5L has the checksum function and how large
 * its flash is. The functions are pure: dgus_ask_about_flash() adds the questions to a plan, and
 * dgus_check_flash() interprets the replies that the plan has collected. */
#pragma once

#include "protocol/core/plan.h"

/* The two sizes that are common. */
enum { DGUS_SMALL_FLASH_MB = 8, DGUS_LARGE_FLASH_MB = 16 };
/* The flash is divided into file ids, and the checksum counts in units. Both are in bytes. */
enum { DGUS_ID_SIZE = 256 * 1024, DGUS_CHECKED_UNIT = 4096 };

struct dgus_flash {
    bool has_checksum;
    size_t megabytes; /* one of the two common sizes, or 0 if the replies do not show it */
};

/* Adds a request for the checksum of so many units from the start of a file. Returns the step that
 * reads its two bytes. If the panel never serves the request, the plan fails with `failure`. */
struct step *dgus_add_checksum(struct plan *plan, size_t id, size_t units, const char *failure);

/* The questions must be the only steps of the plan that collect replies. Without `asks_size` they
 * are few, and show only whether there is a checksum function. */
void dgus_ask_about_flash(struct plan *plan, bool asks_size, const char *failure);
struct dgus_flash dgus_check_flash(const struct buffer *replies);
