#include "sim/core/checks.h"

#include <string.h>

enum { LONGEST_FRAME = 16384 };

unsigned sim_crc(const uint8_t *bytes, size_t size)
{
    return sim_crc_after(0xFFFF, bytes, size);
}

unsigned sim_crc_after(unsigned crc, const uint8_t *bytes, size_t size)
{
    static const unsigned nibbles[] = {0x0000, 0xCC01, 0xD801, 0x1400, 0xF001, 0x3C00,
                                       0x2800, 0xE401, 0xA001, 0x6C00, 0x7800, 0xB401,
                                       0x5000, 0x9C01, 0x8801, 0x4400};

    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ nibbles[crc & 15];
        crc = crc >> 4 ^ nibbles[crc & 15];
    }
    return crc;
}

uint32_t sim_sum(const uint8_t *bytes, size_t size)
{
    uint32_t sum = 0;
    while (size--)
        sum += *bytes++;
    return sum;
}

size_t sim_size_to_tail(const uint8_t *bytes, size_t size)
{
    if (bytes[0] != 0xAA)
        return 1;
    const uint8_t *tail = memmem(bytes, size, "\xCC\x33\xC3\x3C", 4);
    if (tail)
        return (size_t)(tail - bytes) + 4;
    return size > LONGEST_FRAME ? 1 : 0; /* if it never ends, its header was junk */
}
