/* DWIN T5L panels running DGUS II. Addresses count 16-bit words. */
#pragma once

#include "protocol/core/family.h"

extern const struct family dgus_family;

/* Shared by this folder's files. */
enum { DGUS_USER_FIRST = 0x1000, DGUS_END = 0x10000 };

extern const struct command dgus_display_commands[], dgus_system_commands[];

/* Adds a read of `words` whose reply goes to the result. */
struct step *dgus_add_read(struct plan *plan, uint32_t address, size_t words);
/* Adds a wait until the register that the last step wrote has been cleared: it takes one request
 * in each cycle of 20 ms. */
void dgus_add_wait(struct plan *plan);
/* The row's frames, then that wait. */
bool dgus_build_request(const struct call *call, struct error *error);
bool dgus_build_style(const struct call *call, struct error *error);
bool dgus_build_upload(const struct call *call, struct error *error);

extern const struct param dgus_options[];
extern const struct variants dgus_variants;
