/* The receiving side of Ymodem, by which a TOPWAY panel takes files. */
#pragma once

#include "sim/core/model.h"

/* Zero it to start. */
struct ymodem {
    char name[128];
    size_t size, received;
    uint32_t sum;
    unsigned next_block, ends;
};

size_t ymodem_block_size(const uint8_t *bytes, size_t size);
/* False when the transfer is over. */
bool ymodem_receive(struct sim *sim, struct ymodem *transfer, const uint8_t *bytes, size_t size);
