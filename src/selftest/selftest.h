/* Tries a panel, and reports what it can do and which settings suit it. It blocks until it is done,
 * and does all its I/O through the port. One thread. */
#pragma once

#include "protocol/core/family.h"
#include "selftest/core/port.h"

/* Whether 256 words from this address on are the user's on this family. */
bool selftest_check_scratch(const struct family *family, uint32_t scratch, struct error *error);
/* `entry` is the panel's configuration, as far as it is known. The caller frees the result, whose
 * "ok" says whether all trials have run and everything is as it was. */
json_t *selftest_run(const struct selftest_port *port, const struct dialect *dialect,
                     const json_t *entry, uint32_t scratch);
