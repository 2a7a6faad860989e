#include "sim/core/batch_firmware.h"

#include "sim/core/model.h"
#include "sim/core/program.h"

/* The observer must be told of every report, so a lost one is still put on the cable, and dropped
 * there. */
static void lose_report(struct sim *sim)
{
    struct buffer *report = &sim->firmware.report;
    if (report->size) {
        cable_lose_next(sim->cable, TO_HOST, 1);
        cable_send_to_host(sim->cable, report->data, report->size, sim->baud, sim->now, true);
    }
    buffer_free(report);
}

void batch_firmware_clear(struct sim *sim)
{
    lose_report(sim);
    sim->firmware = (struct batch_firmware){0};
}

bool batch_firmware_holds_report(struct sim *sim, const void *bytes, size_t size)
{
    if (!sim->firmware.size)
        return false;
    lose_report(sim);
    buffer_add(&sim->firmware.report, bytes, size);
    return true;
}

static micros next_byte_at(const struct sim *sim)
{
    const struct buffer *inbound = &sim->inbound;
    return inbound->size ? sim->inbound_end - cable_time(sim->baud, inbound->size - 1) : NEVER;
}

static void receive_byte(struct sim *sim)
{
    struct batch_firmware *firmware = &sim->firmware;
    size_t room = sim->options.faults.buffer_size;
    if (firmware->fill < (room ? MIN(room, BATCH_BUFFER_SIZE) : BATCH_BUFFER_SIZE))
        firmware->buffer[firmware->fill++] = sim->inbound.data[0];
    else
        sim->overruns++;
    if (firmware->at < firmware->size)
        sim->intrusions++;
    firmware->last_byte_at = sim->now;
    buffer_consume(&sim->inbound, 1);
}

static micros next_step_at(const struct sim *sim)
{
    const struct batch_firmware *firmware = &sim->firmware;
    if (!firmware->size && !firmware->fill)
        return NEVER;
    micros quiet_at = firmware->size ? 0 : firmware->last_byte_at + sim->options.faults.idle_time;
    return MAX(MAX(quiet_at, firmware->busy_until), sim->executes_from);
}

static void end_batch(struct sim *sim)
{
    struct batch_firmware *firmware = &sim->firmware;
    struct buffer report = firmware->report;
    firmware->report = (struct buffer){0};
    firmware->at = firmware->size = 0;
    if (report.size)
        cable_send_to_host(sim->cable, report.data, report.size, sim->baud,
                           MAX(sim->now, sim->sends_from), true);
    buffer_free(&report);
}

/* Executes the next frame. The loop then waits until its answer has been sent. */
static void take_step(struct sim *sim)
{
    struct batch_firmware *firmware = &sim->firmware;
    if (!firmware->size) {
        firmware->size = firmware->fill;
        firmware->fill = 0;
    }
    const uint8_t *frame = firmware->buffer + firmware->at;
    size_t left = firmware->size - firmware->at;
    size_t size = left ? sim->model->frame_size(sim, frame, left) : 0;
    if (!size) {
        end_batch(sim);
        return;
    }
    firmware->at += size;
    bool is_junk = size == 1;
    if (is_junk || cable_bytes_lost(sim->cable, size))
        return;
    sim->busy_until = MAX(sim->busy_until, sim->now + sim->options.faults.frame_time);
    sim->answer_time = 0;
    program_run(sim);
    sim->model->execute(sim, frame, size);
    firmware->busy_until = MAX(sim->busy_until, sim->now) + sim->answer_time;
}

micros batch_firmware_run(struct sim *sim, micros now)
{
    while (sim->running) {
        micros byte_at = next_byte_at(sim);
        micros due = MIN(byte_at, next_step_at(sim));
        if (due > now)
            return due;
        sim->now = MAX(sim->now, due);
        if (due == byte_at)
            receive_byte(sim);
        else
            take_step(sim);
    }
    return NEVER;
}
