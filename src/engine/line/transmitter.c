#include "engine/line/transmitter.h"

/* A frame is built this long before the wire is free, so that a late wake-up leaves no gap. */
#define LEAD MILLISECONDS(2)

struct transmitter {
    struct engine_context context;
    struct engine_port port;
    unsigned baud;
    struct line_setting other;
    micros free_at, held_until;
    size_t last_size;
    micros busy_time, busy_since;
    struct buffer frame;
};

struct transmitter *transmitter_new(const struct engine_context *context,
                                    const struct engine_port *port)
{
    struct transmitter *transmitter = xalloc(sizeof *transmitter);
    *transmitter = (struct transmitter){.context = *context,
                                        .port = *port,
                                        .baud = context->spec->link.baud,
                                        .busy_since = timer_now(context->timer)};
    return transmitter;
}

void transmitter_free(struct transmitter *transmitter)
{
    buffer_free(&transmitter->frame);
    free(transmitter);
}

const struct buffer *transmitter_frame(struct transmitter *transmitter, const struct buffer *body)
{
    const struct engine_context *context = &transmitter->context;
    struct buffer *frame = &transmitter->frame;
    buffer_truncate(frame, 0);
    return context->family->frame(context->dialect, body, frame) ? frame : NULL;
}

void transmitter_send(struct transmitter *transmitter, const struct buffer *bytes,
                      const char *label, bool secret)
{
    struct output *output = transmitter->context.output;
    micros now = timer_now(transmitter->context.timer);
    micros duration = transmitter_time(transmitter, bytes->size);
    transmitter->free_at = MAX(transmitter->free_at, now) + duration;
    transmitter->busy_time += duration;
    transmitter->last_size = bytes->size;
    output_count(output, METRIC_FRAMES_SENT, 1);
    output_count(output, METRIC_BYTES_SENT, bytes->size);
    output_trace(output, true, label, secret ? NULL : bytes->data, bytes->size);
    transmitter->port.send(transmitter->port.context, bytes->data, bytes->size);
}

micros transmitter_time(const struct transmitter *transmitter, size_t bytes)
{
    int bits = transmitter->context.spec->link.parity == PARITY_NONE ? 10 : 11;
    return (micros)bytes * SECONDS(bits) / transmitter->baud;
}

micros transmitter_free_at(const struct transmitter *transmitter)
{
    return transmitter->free_at;
}

size_t transmitter_last_size(const struct transmitter *transmitter)
{
    return transmitter->last_size;
}

bool transmitter_is_ready(struct transmitter *transmitter)
{
    return timer_due(transmitter->context.timer,
                     MAX(transmitter->free_at - LEAD, transmitter->held_until));
}

void transmitter_hold(struct transmitter *transmitter, micros until)
{
    transmitter->held_until = MAX(transmitter->held_until, until);
}

void transmitter_note_drained(struct transmitter *transmitter)
{
    transmitter->free_at = MIN(transmitter->free_at, timer_now(transmitter->context.timer));
}

void transmitter_update_load(struct transmitter *transmitter)
{
    micros elapsed = timer_now(transmitter->context.timer) - transmitter->busy_since;
    if (elapsed < SECONDS(1))
        return;
    micros percent = (100 * transmitter->busy_time + elapsed / 2) / elapsed;
    output_gauge(transmitter->context.output, METRIC_LINE_LOAD_PERCENT,
                 (uint64_t)MIN(percent, 100));
    transmitter->busy_time = 0;
    transmitter->busy_since += elapsed;
}

unsigned transmitter_baud(const struct transmitter *transmitter)
{
    return transmitter->baud;
}

bool transmitter_takes_baud(struct transmitter *transmitter, unsigned baud, struct error *error)
{
    const struct engine_port *port = &transmitter->port;
    return !port->takes_baud || port->takes_baud(port->context, baud, error);
}

void transmitter_change(struct transmitter *transmitter, struct line_setting setting)
{
    struct dialect *dialect = transmitter->context.dialect;
    if (setting.baud == transmitter->baud && setting.framing == dialect->framing)
        return;
    transmitter->other = (struct line_setting){transmitter->baud, dialect->framing};
    transmitter->baud = setting.baud;
    dialect->baud = setting.baud;
    dialect->framing = setting.framing;
    transmitter->port.set_baud(transmitter->port.context, setting.baud);
}

void transmitter_set_other(struct transmitter *transmitter, struct line_setting setting)
{
    transmitter->other = setting;
}

void transmitter_try_other(struct transmitter *transmitter)
{
    if (transmitter->other.baud)
        transmitter_change(transmitter, transmitter->other);
}
