/* The parts of a simulated panel that do not depend on its family.
 *
 * The gateway has to cope with bad lines and odd firmware on every family. Those faults are written
 * once, here, so that a model only has to decode and execute frames. A model keeps its state in
 * `struct sim`, and sends through the functions in this file, which apply the delays.
 *
 * For example, a model executes a read and calls sim_answer(). The reply is ready once the panel is
 * no longer busy and `reply_delay` has passed. The cable then queues it behind earlier frames, and
 * may lose, cut or damage it. Finally the host's adapter may hold it back, as USB adapters do:
 *
 *     model --> busy time, reply delay --> wire: loss, noise, collisions --> adapter --> host
 *
 * The cable's random numbers come from a seed, so a failing test can be repeated.
 *
 *     model                   `struct sim`, `struct model`, and the helpers for models
 *     sim_options, faults     how a panel is set up, and how it misbehaves
 *     cable                   the wire and the adapter
 *     batch_firmware          firmware that parses only after a silence
 *     controls, operations    which control of a project is touched, and what it does
 *     program                 initial values, and a program that changes variables
 *     checks                  checksums and frame ends, independent of the gateway's
 */
#include "sim/core/model.h"

#include "base/codec.h"
#include "base/json.h"

#include <time.h>

enum { FILE_LIMIT = 256, SETTING_LIMIT = 4096 };

void sim_answer(struct sim *sim, const void *bytes, size_t size)
{
    micros ready_at = MAX(sim->now, sim->busy_until) + sim->options.faults.reply_delay;
    cable_send_to_host(sim->cable, bytes, size, sim->baud, MAX(ready_at, sim->sends_from), false);
    sim->answer_time += cable_time(sim->baud, size);
}

void sim_report(struct sim *sim, const void *bytes, size_t size)
{
    if (!batch_firmware_holds_report(sim, bytes, size))
        cable_send_to_host(sim->cable, bytes, size, sim->baud, MAX(sim->now, sim->sends_from),
                           true);
}

void sim_restart(struct sim *sim, micros off_time)
{
    sim->running = false;
    sim->alarm = sim->loads_at = NEVER;
    sim->boots_at = off_time == NEVER ? NEVER : sim->now + off_time;
}

void sim_wrote(struct sim *sim, uint32_t address, const uint8_t *bytes, size_t size)
{
    if (sim->options.faults.write_time) {
        sim->busy_until = MAX(sim->busy_until, sim->now) + sim->options.faults.write_time;
        sim->executes_from = MAX(sim->executes_from, sim->busy_until);
    }
    if (sim->options.on_write)
        sim->options.on_write(sim->options.context, address, bytes, size);
}

void sim_saved(struct sim *sim, size_t offset, size_t size)
{
    if (sim->options.on_save)
        sim->options.on_save(sim->options.context, (uint32_t)offset, sim->flash + offset, size);
}

void sim_keep_file(struct sim *sim, const char *name, size_t size, uint32_t sum)
{
    if (json_object_size(sim->files) >= FILE_LIMIT)
        json_object_clear(sim->files);
    json_object_set_new(sim->files, name,
                        json_pack("{sI sI}", "size", (json_int_t)size, "sum", (json_int_t)sum));
}

void sim_keep_setting(struct sim *sim, const uint8_t *body, size_t key_size, size_t size)
{
    struct buffer key = {0};
    struct buffer value = {0};
    hex_encode(&key, body, key_size);
    hex_encode(&value, body + key_size, size - key_size);
    if (json_object_size(sim->settings) >= SETTING_LIMIT)
        json_object_clear(sim->settings);
    json_object_set_new(sim->settings, buffer_text(&key), json_string(buffer_text(&value)));
    buffer_free(&key);
    buffer_free(&value);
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
