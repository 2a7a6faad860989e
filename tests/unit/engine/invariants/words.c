#include "words.h"

#include "base/codec.h"

/* A topway panel tells of a text's whole slot, with what an earlier text has left behind its end.
 */
static uint64_t print_of(uint32_t address, const uint8_t *bytes, size_t size)
{
    enum { TEXT_SLOT = 128 };
    if (size == TEXT_SLOT)
        size = strnlen((const char *)bytes, size);
    return fingerprint(bytes, size) + address;
}

void words_write_is_sent(struct words *words, uint32_t address, const uint8_t *bytes, size_t size)
{
    words->sent[words->count++ % REMEMBERED_WRITES] = print_of(address, bytes, size);
}

void words_verify_write(const struct words *words, struct scenario *scenario, uint32_t address,
                        const uint8_t *bytes, size_t size)
{
    uint64_t print = print_of(address, bytes, size);
    for (size_t i = 0; i < MIN(words->count, REMEMBERED_WRITES); i++)
        if (words->sent[i] == print)
            return;
    scenario_fail(scenario, NO_STRAY_WRITES,
                  "the panel executes a write that was never sent: %zu bytes at 0x%X", size,
                  address);
}
