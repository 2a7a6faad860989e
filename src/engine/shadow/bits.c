#include "engine/shadow/bits.h"

#include "base/buffer.h"

uint64_t bits_within(uint64_t mask, size_t size)
{
    if (size >= sizeof mask)
        return mask;
    uint64_t content = (UINT64_C(1) << 8 * size) - 1;
    return (mask & content) == content ? ALL_BITS : mask & content;
}

uint64_t bits_differing(const uint8_t *a, const uint8_t *b, size_t size)
{
    if (size > sizeof(uint64_t))
        return memcmp(a, b, size) == 0 ? 0 : ALL_BITS;
    return load_be(a, size) ^ load_be(b, size);
}

void bits_copy(uint8_t *to, const uint8_t *from, uint64_t mask, size_t size)
{
    if (mask == ALL_BITS)
        memmove(to, from, size);
    else if (mask)
        store_be(to, (load_be(to, size) & ~mask) | (load_be(from, size) & mask), size);
}

bool bytes_are_blank(const uint8_t *bytes, size_t size)
{
    for (size_t i = 1; i < size; i++)
        if (bytes[i] != bytes[0])
            return false;
    return bytes[0] == 0x00 || bytes[0] == 0xFF;
}
