/* Checksums and frame ends for the models. They repeat code in base/ and protocol/ on purpose, so
 * that a mistake there is not made here too. Any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Modbus CRC-16. */
unsigned sim_crc(const uint8_t *bytes, size_t size);
/* Goes on from the CRC of the bytes before, which is 0xFFFF for none. */
unsigned sim_crc_after(unsigned crc, const uint8_t *bytes, size_t size);
uint32_t sim_sum(const uint8_t *bytes, size_t size);
/* The size of a frame that ends in CC 33 C3 3C, as model.frame_size returns it. The frame ends at
 * the first tail, as it would on a simple panel. */
size_t sim_size_to_tail(const uint8_t *bytes, size_t size);
