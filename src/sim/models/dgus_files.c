#include "sim/models/dgus_files.h"

#include <stdio.h>

/* How long DWIN's own tool waits for the panel to stop drawing. */
#define HALTING_TIME SECONDS(2)

enum { BLOCK = 32768, PIECE = 4096, BLOCKS_PER_ID = 8, BLOCKS_PER_MB = 32, NAME_SIZE = 32 };

static size_t block_count(const struct sim *sim)
{
    size_t megabytes = sim->options.faults.flash_mb;
    return (megabytes ? megabytes : 16) * BLOCKS_PER_MB;
}

static bool is_missing(const struct sim *sim, size_t number)
{
    return sim->options.faults.flash_ends && number >= block_count(sim);
}

/* The address wraps at the end of the chip. */
static void name_block(const struct sim *sim, size_t number, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, "block %zu", number % block_count(sim));
}

/* The byte that fills a block to which nothing has been uploaded. */
static uint8_t filling_of(const struct sim *sim, size_t number)
{
    enum { FONT_ID = 0, PICTURES_ID = 32, ERASED = 0xFF };
    size_t id = number % block_count(sim) / BLOCKS_PER_ID;
    if (sim->options.faults.flash_is_blank || is_missing(sim, number))
        return ERASED;
    return id == FONT_ID || id == PICTURES_ID ? (uint8_t)(id + 1) : ERASED;
}

void dgus_files_halt(struct sim *sim, struct dgus_update *update, bool halts)
{
    if (halts && !update->is_halted)
        update->halted_at = sim->now;
    if (!halts && update->draws_at) /* it draws from a file that may be half written */
        sim->harms++;
    update->is_halted = halts;
}

void dgus_files_write(struct sim *sim, struct dgus_update *update, const struct dgus_block *block)
{
    char name[NAME_SIZE];
    bool has_stopped = update->is_halted && sim->now - update->halted_at >= HALTING_TIME;
    bool delay_has_ended = update->draws_at && sim->now > update->draws_at;
    if (!has_stopped || delay_has_ended || block->number >= block_count(sim))
        sim->harms++;
    update->draws_at = sim->now + block->delay;
    if (is_missing(sim, block->number))
        return;
    name_block(sim, block->number, name);
    json_object_set_new(sim->blocks, name, json_stringn_nocheck((const char *)block->bytes, BLOCK));
    sim_keep_file(sim, name, BLOCK, sim_sum(block->bytes, BLOCK));
}

unsigned dgus_files_crc(const struct sim *sim, size_t id, size_t pieces)
{
    uint8_t filled[PIECE];
    char name[NAME_SIZE];
    unsigned crc = 0xFFFF;
    for (size_t at = 0; at < pieces * PIECE; at += PIECE) {
        size_t number = id * BLOCKS_PER_ID + at / BLOCK;
        name_block(sim, number, name);
        const char *block =
            is_missing(sim, number) ? NULL : json_string_value(json_object_get(sim->blocks, name));
        memset(filled, filling_of(sim, number), sizeof filled);
        crc = sim_crc_after(crc, block ? (const uint8_t *)block + at % BLOCK : filled, PIECE);
    }
    return crc;
}
