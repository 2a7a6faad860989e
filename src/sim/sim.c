/* The simulated line, and what the models share. */
#include "sim/model.h"

#include "base/json.h"

#include <time.h>

enum { INBOUND_LIMIT = 1 << 20, OUTBOUND_LIMIT = 4096, LONGEST_FRAME = 16384, FILE_LIMIT = 256 };

#define PACKET_TIMEOUT MILLISECONDS(250)

struct packet {
    micros due;
    struct buffer bytes;
};

static const struct model *const models[] = {&topway_model, &dgus_model, &ta_model};

static micros wire_time(const struct sim *sim, size_t bytes)
{
    return (micros)bytes * SECONDS(10) / sim->baud;
}

static double next_random(struct sim *sim)
{
    sim->random = sim->random * 6364136223846793005U + 1442695040888963407U;
    return (double)(sim->random >> 40) / (1 << 24);
}

static void add_through_noise(struct sim *sim, struct buffer *out, const uint8_t *bytes,
                              size_t size)
{
    const struct sim_faults *faults = &sim->options.faults;
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = bytes[i];
        if (faults->damage > 0 && next_random(sim) < faults->damage)
            byte ^= (uint8_t)(1U << (unsigned)(next_random(sim) * 8));
        if (faults->loss == 0 || next_random(sim) >= faults->loss)
            buffer_add(out, &byte, 1);
    }
}

static void drop_outbound(struct sim *sim)
{
    for (struct packet *packet; (packet = queue_pop(&sim->outbound)); free(packet))
        buffer_free(&packet->bytes);
}

static void boot(struct sim *sim)
{
    free(sim->ram);
    sim->ram = xalloc(sim->model->ram_size);
    json_object_clear(sim->texts);
    buffer_truncate(&sim->inbound, 0);
    if (sim->model->forgets_line) {
        sim->baud = sim->options.baud;
        sim->framing = sim->options.framing;
    }
    sim->page = 0;
    sim->backlight = 100;
    sim->alarm = sim->boots_at = NEVER;
    sim->running = true;
    sim->boots++;
    if (sim->model->boot)
        sim->model->boot(sim);
}

struct sim *sim_new(const struct sim_options *options)
{
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        if (strcmp(models[i]->protocol, options->protocol) != 0)
            continue;
        struct sim *sim = xalloc(sizeof *sim);
        *sim = (struct sim){.model = models[i],
                            .options = *options,
                            .flash = xalloc(models[i]->flash_size),
                            .baud = options->baud,
                            .framing = options->framing,
                            .texts = json_object(),
                            .files = json_object(),
                            .random = options->seed};
        boot(sim);
        return sim;
    }
    return NULL;
}

void sim_free(struct sim *sim)
{
    drop_outbound(sim);
    queue_free(&sim->outbound);
    buffer_free(&sim->inbound);
    json_decref(sim->texts);
    json_decref(sim->files);
    free(sim->ram);
    free(sim->flash);
    free(sim);
}

unsigned sim_baud(const struct sim *sim)
{
    return sim->baud;
}

void sim_feed(struct sim *sim, const uint8_t *bytes, size_t size, micros now)
{
    if (!sim->running || sim->unplugged || sim->inbound.size > INBOUND_LIMIT)
        return;
    add_through_noise(sim, &sim->inbound, bytes, size);
    sim->inbound_end = MAX(sim->inbound_end, now) + wire_time(sim, size);
}

static void send_at(struct sim *sim, micros start, const void *bytes, size_t size)
{
    if (sim->unplugged || sim->outbound.count >= OUTBOUND_LIMIT)
        return;
    struct packet *packet = xalloc(sizeof *packet);
    packet->due = sim->outbound_end = MAX(sim->outbound_end, start) + wire_time(sim, size);
    add_through_noise(sim, &packet->bytes, bytes, size);
    queue_push(&sim->outbound, packet);
}

void sim_answer(struct sim *sim, const void *bytes, size_t size)
{
    send_at(sim, MAX(sim->now, sim->busy_until) + sim->options.faults.reply_delay, bytes, size);
}

void sim_report(struct sim *sim, const void *bytes, size_t size)
{
    send_at(sim, sim->now, bytes, size);
}

void sim_restart(struct sim *sim, micros dark)
{
    sim->running = false;
    sim->alarm = NEVER;
    sim->boots_at = dark == NEVER ? NEVER : sim->now + dark;
}

/* Executes what has arrived. Returns when more will have. */
static micros receive(struct sim *sim, micros now)
{
    struct buffer *inbound = &sim->inbound;
    while (sim->running && inbound->size) {
        size_t size = sim->model->cut(sim, inbound->data, inbound->size);
        micros due = size ? sim->inbound_end - wire_time(sim, inbound->size - size)
                          : sim->inbound_end + PACKET_TIMEOUT;
        if (due > now)
            return due;
        sim->now = due;
        if (size)
            sim->model->execute(sim, inbound->data, size);
        buffer_consume(inbound, size ? size : inbound->size);
    }
    return NEVER;
}

micros sim_run(struct sim *sim, micros now, struct buffer *out)
{
    if (now >= sim->boots_at)
        boot(sim);
    micros next = receive(sim, now);
    sim->now = now;
    if (now >= sim->alarm) {
        sim->alarm = NEVER;
        sim->model->ring(sim);
    }
    struct packet *packet;
    while ((packet = queue_at(&sim->outbound, 0)) && packet->due <= now) {
        buffer_add(out, packet->bytes.data, packet->bytes.size);
        buffer_free(&packet->bytes);
        free(queue_pop(&sim->outbound));
    }
    return MIN(MIN(next, packet ? packet->due : NEVER), MIN(sim->alarm, sim->boots_at));
}

void sim_wrote(struct sim *sim, uint32_t address, const uint8_t *bytes, size_t size)
{
    if (sim->options.on_write)
        sim->options.on_write(sim->options.context, address, bytes, size);
}

void sim_keep_file(struct sim *sim, const char *name, size_t size, uint32_t sum)
{
    if (json_object_size(sim->files) >= FILE_LIMIT)
        json_object_clear(sim->files);
    json_object_set_new(sim->files, name,
                        json_pack("{sI sI}", "size", (json_int_t)size, "sum", (json_int_t)sum));
}

void sim_clock_get(const struct sim *sim, uint8_t time_out[7])
{
    time_t seconds = (time_t)(time(NULL) + sim->clock_offset);
    struct tm at;
    gmtime_r(&seconds, &at);
    const int parts[] = {at.tm_year - 100, at.tm_mon + 1, at.tm_mday, at.tm_wday,
                         at.tm_hour,       at.tm_min,     at.tm_sec};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        time_out[i] = (uint8_t)parts[i];
}

void sim_beep(struct sim *sim, uint8_t length)
{
    sim->beeps++;
    sim->beeps_by_length[length]++;
}

void sim_clock_set(struct sim *sim, const uint8_t date[3], const uint8_t day_time[3])
{
    struct tm at = {.tm_year = date[0] + 100,
                    .tm_mon = date[1] - 1,
                    .tm_mday = date[2],
                    .tm_hour = day_time[0],
                    .tm_min = day_time[1],
                    .tm_sec = day_time[2]};
    sim->clock_offset = (int64_t)timegm(&at) - time(NULL);
}

unsigned sim_crc(const uint8_t *bytes, size_t size)
{
    static const unsigned nibbles[] = {0x0000, 0xCC01, 0xD801, 0x1400, 0xF001, 0x3C00,
                                       0x2800, 0xE401, 0xA001, 0x6C00, 0x7800, 0xB401,
                                       0x5000, 0x9C01, 0x8801, 0x4400};
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < 2 * size; i++)
        crc = crc >> 4 ^ nibbles[(crc ^ (unsigned)bytes[i / 2] >> (i % 2 * 4)) & 15];
    return crc;
}

uint32_t sim_sum(const uint8_t *bytes, size_t size)
{
    uint32_t sum = 0;
    while (size--)
        sum += *bytes++;
    return sum;
}

size_t sim_cut_at_tail(const uint8_t *bytes, size_t size)
{
    if (bytes[0] != 0xAA)
        return 1;
    const uint8_t *tail = memmem(bytes, size, "\xCC\x33\xC3\x3C", 4);
    return tail ? (size_t)(tail - bytes) + 4 : size > LONGEST_FRAME;
}
