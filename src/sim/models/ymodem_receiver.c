#include "sim/models/ymodem_receiver.h"

#include <stdio.h>

enum { SOH = 1, STX = 2, EOT = 4, ACK = 6, NAK = 0x15, CAN = 0x18, NEXT = 'C' };

size_t ymodem_block_size(const uint8_t *bytes, size_t size)
{
    size_t block = bytes[0] == SOH ? 133 : 1029;
    if (bytes[0] != SOH && bytes[0] != STX)
        return 1;
    return size >= block ? block : 0;
}

/* The CRC runs over the data and the block's own CRC, which leaves zero. */
static bool is_intact(const uint8_t *block, size_t size)
{
    unsigned crc = 0;
    for (size_t bit = 24; bit < 8 * size; bit++) {
        crc = crc << 1 | (block[bit / 8] >> (7 - bit % 8) & 1);
        if (crc & 0x10000)
            crc ^= 0x11021;
    }
    return crc == 0 && (block[1] ^ block[2]) == 0xFF;
}

static bool take_header(struct sim *sim, struct ymodem *transfer, const uint8_t *data)
{
    char text[129] = {0};
    memcpy(text, data, 127);
    *transfer =
        (struct ymodem){.size = strtoul(text + strlen(text) + 1, NULL, 10), .next_block = 1};
    snprintf(transfer->name, sizeof transfer->name, "%.127s", text);
    bool has_file = text[0] != '\0'; /* a header without a name ends the transfer */
    sim_answer(sim, (const uint8_t[]){ACK, NEXT}, has_file ? 2 : 1);
    return has_file;
}

/* Like some real panels, the receiver accepts only the third EOT. */
static void take_end(struct sim *sim, struct ymodem *transfer)
{
    if (++transfer->ends < 3) {
        sim_answer(sim, (const uint8_t[]){NAK}, 1);
        return;
    }
    sim_keep_file(sim, transfer->name, transfer->received, transfer->sum);
    transfer->next_block = 0;
    sim_answer(sim, (const uint8_t[]){ACK, NEXT}, 2);
}

bool ymodem_receive(struct sim *sim, struct ymodem *transfer, const uint8_t *bytes, size_t size)
{
    if (size == 1) {
        if (bytes[0] == EOT)
            take_end(sim, transfer);
        return bytes[0] != CAN;
    }
    if (!is_intact(bytes, size)) {
        sim_answer(sim, (const uint8_t[]){NAK}, 1);
        return true;
    }
    if (transfer->next_block <= 1 && bytes[1] == 0)
        return take_header(sim, transfer, bytes + 3);
    if (bytes[1] == (uint8_t)transfer->next_block) {
        size_t used = MIN(size - 5, transfer->size - transfer->received);
        transfer->sum += sim_sum(bytes + 3, used);
        transfer->received += used;
        transfer->next_block++;
    }
    sim_answer(sim, (const uint8_t[]){ACK}, 1);
    return true;
}
