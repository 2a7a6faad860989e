/* The simulator: panels in software, for trying the gateway without hardware and for its tests.
 *
 * A simulator that used the gateway's codecs would agree with all of their mistakes. So each family
 * has a model with a decoder of its own, written from the vendor's manual. Many faults also depend
 * on timing, so bytes take as long as the baud rate says. The simulator does no I/O and is given
 * the time: a unit test runs it on a fake clock, and host.c runs it on the real one.
 *
 *     sim_feed() --> cable --> inbound bytes --> model->frame_size(), model->execute()
 *                                                           |
 *     sim_run() <--- cable <-- sim_answer(), sim_report() <-+-- sim_act(): a touch, a power cut
 *
 * For example, a host feeds the 8 bytes of a dgus write at time 0, at 115200 baud. sim_run()
 * returns 694 µs as the time to call again, which is when the last byte has arrived. At that call
 * the model stores the word, and puts an ack of 6 bytes on the cable. A call 520 µs later hands the
 * ack to the host, unless a fault has lost or delayed it.
 *
 *     sim        this file: booting, and executing the frames that have arrived
 *     actions    what a user or a test can do to the panel
 *     host       a thread that connects a simulated panel to a socket, a pty or a TCP port
 *     core/      the state, the cable, and the behaviour that all families share
 *     models/    one model for each family
 */
#include "sim/sim.h"
#include "sim/core/model.h"

#include "base/json.h"
#include "sim/core/controls.h"
#include "sim/core/program.h"

enum { INBOUND_LIMIT = 1 << 20 };

/* A frame that has stopped halfway is dropped after this much silence. */
#define PACKET_TIMEOUT MILLISECONDS(250)

static const struct model *const models[] = {&topway_model, &dgus_model, &ta_model};

static void load_initial_values(struct sim *sim)
{
    sim->loads_at = NEVER;
    if (sim->options.faults.boot_clears && sim->model->clear_variables)
        sim->model->clear_variables(sim);
    sim->page = (int)json_get_integer(sim->options.layout, "start_page");
    sim->backlight = 100;
    if (sim->model->boot)
        sim->model->boot(sim);
    controls_boot(sim);
    program_boot(sim);
}

static void boot(struct sim *sim)
{
    free(sim->ram);
    sim->ram = xalloc(sim->model->ram_size);
    json_object_clear(sim->texts);
    json_object_clear(sim->settings);
    buffer_truncate(&sim->inbound, 0);
    if (sim->model->forgets_line) {
        sim->baud = sim->options.baud;
        sim->framing = sim->options.framing;
    }
    batch_firmware_clear(sim);
    sim->page = 0;
    sim->loads_at = sim->boots_at + sim->options.faults.boot_time;
    sim->alarm = sim->boots_at = NEVER;
    sim->executes_from = sim->sends_from = 0;
    sim->running = true;
    sim->boots++;
    if (sim->boots == 1 || !sim->options.faults.boot_time)
        load_initial_values(sim);
    if (sim->boots > 1 && sim->options.on_boot)
        sim->options.on_boot(sim->options.context);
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
                            .settings = json_object(),
                            .blocks = json_object(),
                            .files = json_object(),
                            .program = program_new()};
        sim->cable =
            cable_new(&sim->options.faults, options->seed, options->on_report, options->context);
        boot(sim);
        return sim;
    }
    return NULL;
}

void sim_free(struct sim *sim)
{
    buffer_free(&sim->firmware.report);
    cable_free(sim->cable);
    program_free(sim->program);
    buffer_free(&sim->inbound);
    json_decref(sim->texts);
    json_decref(sim->settings);
    json_decref(sim->blocks);
    json_decref(sim->files);
    free(sim->ram);
    free(sim->flash);
    free(sim);
}

unsigned sim_baud(const struct sim *sim)
{
    return sim->baud;
}

const uint8_t *sim_memory(struct sim *sim, uint32_t address)
{
    size_t room;
    return sim->model->locate ? sim->model->locate(sim, address, &room) : NULL;
}

void sim_feed(struct sim *sim, const uint8_t *bytes, size_t size, micros now)
{
    if (sim->inbound.size > INBOUND_LIMIT)
        return;
    struct buffer *inbound = sim->running ? &sim->inbound : NULL;
    micros end = cable_send_to_panel(sim->cable, bytes, size, sim->baud, now, inbound);
    if (sim->running && cable_is_plugged(sim->cable))
        sim->inbound_end = end;
}

/* Whether the firmware misses the first inbound frame, of `size` bytes, because it follows the one
 * before too closely. */
static bool comes_too_soon(struct sim *sim, size_t size)
{
    micros began_at = sim->inbound_end - cable_time(sim->baud, sim->inbound.size);
    micros gap = began_at - sim->frame_ended_at;
    sim->frame_ended_at = began_at + cable_time(sim->baud, size);
    bool is_missed = sim->options.faults.frame_gap && gap < sim->options.faults.frame_gap;
    sim->overruns += is_missed;
    return is_missed;
}

/* Executes the first `size` inbound bytes, unless the cable turns out to have lost some. */
static void take_frame(struct sim *sim, size_t size)
{
    struct buffer *inbound = &sim->inbound;
    bool is_junk = size == 1;
    size_t lost = is_junk ? 0 : cable_bytes_lost(sim->cable, size);
    if (lost) {
        memmove(inbound->data + size - lost, inbound->data + size, inbound->size - size);
        buffer_truncate(inbound, inbound->size - lost);
        return;
    }
    if (!is_junk && comes_too_soon(sim, size)) {
        buffer_consume(inbound, size);
        return;
    }
    if (!is_junk && sim->options.faults.frame_time) {
        sim->executes_from = sim->now + sim->options.faults.frame_time;
        sim->busy_until = MAX(sim->busy_until, sim->executes_from);
    }
    program_run(sim);
    sim->model->execute(sim, inbound->data, size);
    buffer_consume(inbound, size);
}

/* Drops the bytes that have arrived but do not fit in the receive buffer. The first frame, of
 * `size` bytes, always fits. */
static void overflow(struct sim *sim, size_t size)
{
    struct buffer *inbound = &sim->inbound;
    size_t room = MAX(sim->options.faults.buffer_size, size);
    size_t on_wire = (size_t)(MAX(sim->inbound_end - sim->now, 0) * sim->baud / SECONDS(10));
    size_t arrived = inbound->size - MIN(on_wire, inbound->size);
    if (!sim->options.faults.buffer_size || arrived <= room)
        return;
    memmove(inbound->data + room, inbound->data + arrived, inbound->size - arrived);
    buffer_truncate(inbound, inbound->size - (arrived - room));
    sim->overruns++;
}

/* Executes the frames that have arrived. Returns when the next one is due. */
static micros receive(struct sim *sim, micros now)
{
    struct buffer *inbound = &sim->inbound;
    while (sim->running && inbound->size) {
        size_t size = sim->model->frame_size(sim, inbound->data, inbound->size);
        micros due = size ? sim->inbound_end - cable_time(sim->baud, inbound->size - size)
                          : sim->inbound_end + PACKET_TIMEOUT;
        due = MAX(due, sim->executes_from);
        if (due > now)
            return due;
        sim->now = due;
        if (size) {
            overflow(sim, size);
            take_frame(sim, size);
        } else {
            buffer_truncate(inbound, 0);
        }
    }
    return NEVER;
}

micros sim_run(struct sim *sim, micros now, struct buffer *out)
{
    if (now >= sim->boots_at)
        boot(sim);
    if (now >= sim->loads_at)
        load_initial_values(sim);
    micros next_frame =
        sim->options.faults.idle_time ? batch_firmware_run(sim, now) : receive(sim, now);
    sim->now = now;
    if (now >= sim->alarm) {
        sim->alarm = NEVER;
        sim->model->on_alarm(sim);
    }
    micros next_rule = program_run(sim);
    micros next_output = cable_deliver(sim->cable, now, out);
    micros next = MIN(next_frame, next_output);
    next = MIN(next, next_rule);
    next = MIN(next, sim->alarm);
    return MIN(next, MIN(sim->boots_at, sim->loads_at));
}
