/* The files in a simulated T5L's flash, and what makes an update of them unsafe. */
#pragma once

#include "sim/core/model.h"

/* Zeroed by a restart. */
struct dgus_update {
    bool is_halted;
    micros halted_at;
    micros draws_at; /* when the delay after the last block ends; 0 before the first */
};

struct dgus_block {
    size_t number;
    const uint8_t *bytes;
    micros delay;
};

void dgus_files_halt(struct sim *sim, struct dgus_update *update, bool halts);
void dgus_files_write(struct sim *sim, struct dgus_update *update, const struct dgus_block *block);
/* The CRC of the first `pieces` times 4 KiB of a file. */
unsigned dgus_files_crc(const struct sim *sim, size_t id, size_t pieces);
