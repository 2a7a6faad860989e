/* How the models check frames. It is written apart from the gateway's codecs on purpose. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Modbus CRC-16. */
unsigned sim_crc(const uint8_t *bytes, size_t size);
/* Goes on from the CRC of the bytes before, which is 0xFFFF for none. */
unsigned sim_crc_after(unsigned crc, const uint8_t *bytes, size_t size);
uint32_t sim_sum(const uint8_t *bytes, size_t size);
/* For frames that end in CC 33 C3 3C: ends at the first tail, as a simple panel would. */
size_t sim_size_to_tail(const uint8_t *bytes, size_t size);
