/* DWIN T5L panels running DGUS II. Addresses count 16-bit words. codec.c explains the family. The
 * functions are pure. */
#pragma once

#include "protocol/core/family.h"

extern const struct family dgus_family;

/* Shared by this folder's files. */
enum { DGUS_USER_FIRST = 0x1000, DGUS_END = 0x10000 };

extern const struct command dgus_display_commands[], dgus_system_commands[];

/* Adds a read of `words` whose reply goes to the result. */
struct step *dgus_add_read(struct plan *plan, uint32_t address, size_t words);
/* Adds a step that polls the register which the last step wrote, until the panel has cleared it.
 * The panel serves such a register only once in each cycle of 20 ms, so a second request could
 * otherwise overwrite the first. */
void dgus_add_wait(struct plan *plan);
/* A `build` function that adds the row's frames, and then that wait. */
bool dgus_build_request(const struct call *call, struct error *error);
bool dgus_build_style(const struct call *call, struct error *error);
bool dgus_ends_halt(const struct dialect *dialect, const struct step *step);
bool dgus_build_upload(const struct call *call, struct error *error);

extern const struct param dgus_options[];
extern const struct variants dgus_variants;
