/* Checks that a word of the panel changes only when somebody asked for it. The other checkers
 * verify that the gateway sends only writes that were asked for. This one verifies that the panel
 * executes no others, as it would if frames were mixed in its buffer. */
#pragma once

#include "scenario.h"

enum { REMEMBERED_WRITES = 1024 };

/* Zero it to start. */
struct words {
    uint64_t sent[REMEMBERED_WRITES]; /* fingerprints */
    size_t count;
};

void words_write_is_sent(struct words *words, uint32_t address, const uint8_t *bytes, size_t size);
void words_verify_write(const struct words *words, struct scenario *scenario, uint32_t address,
                        const uint8_t *bytes, size_t size);
