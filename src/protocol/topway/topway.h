/* TOPWAY HMT and HKT panels: Smart LCD commands, version 6.12. codec.c explains the family. The
 * functions are pure. */
#pragma once

#include "protocol/core/family.h"

extern const struct family topway_family;

/* Shared by this folder's files. */
extern const struct command topway_commands[];
bool topway_build_bitmap(const struct call *call, struct error *error);
bool topway_build_upload(const struct call *call, struct error *error);
