/* The serial thread of one panel.
 *
 * The engine (engine/) decides everything that is said to a panel, but it has no I/O and no clock,
 * so that tests can drive it. A link (link/) moves bytes, but knows no protocol. This file joins
 * the two. Each panel gets its own thread, so a port that is slow or unplugged holds up no other
 * panel.
 *
 *     any thread                 this thread
 *     panel_submit() -> mailbox -> engine_submit()
 *                                  engine_tick()    -> output -> link_write()
 *                                  engine_receive() <----------- link_read()
 *
 * The thread works in turns (take_turn). A turn reads from the link, gives the engine the waiting
 * requests, lets it build frames, and writes them. Then the thread sleeps until bytes come, another
 * thread wakes it, or the time comes that the engine has asked for. A link that fails is closed,
 * and opened again after a backoff. The engine stays, with all the values that it holds.
 *
 * For example, the MQTT thread reads 100 writes from its broker at once. It calls panel_submit()
 * for each, and panel_wake() only after the last. The next turn takes all 100 before it builds a
 * frame, so values at neighbouring addresses can share one. If earlier values are still waiting for
 * the line, panel_wake() does nothing. The new ones could not be sent yet, and a later turn will
 * find them. */
#include "panel/panel.h"

#include "base/json.h"
#include "base/queue.h"
#include "base/thread.h"

#include <stdio.h>

/* If opening the link takes longer than this, the panel is reported as offline. The attempt goes
 * on. */
#define SLOW_OPENING SECONDS(6)
/* A device server that has restarted or hung may never close its connection. If its panel is
 * offline after this long, the gateway connects again. */
#define TCP_SILENCE_LIMIT SECONDS(5)
/* While the engine has a backlog, writes do not wake the thread. It looks into the mailbox at least
 * this often. */
#define BACKLOG_POLL_INTERVAL MILLISECONDS(50)

enum { REQUESTS_PER_TURN = 1024 };

struct panel {
    struct worker worker;
    struct mailbox mailbox;
    /* Values are already waiting for the line, so a further write is not worth a wake-up. */
    atomic_bool is_backlogged;
    _Atomic micros wants_writes_at;
    const struct panel_spec *spec;
    struct engine *engine;
    struct link *link;
    struct sim_host *sim;
    struct backoff backoff;
    /* When to open the link again, to report a slow opening, or to give up on a silent TCP
     * connection. */
    micros link_deadline;
    micros clock_read_at;
    bool was_online;
    bool link_failed;
    struct error link_error;
    struct buffer output; /* the frames of this turn */
};

static void send_bytes(void *context, const uint8_t *bytes, size_t size)
{
    struct panel *panel = context;
    buffer_add(&panel->output, bytes, size);
}

/* A turn's frames leave in one write. If the thread lost the processor between two, the pause would
 * make some firmware start on the first while the second is still coming. */
static void flush_output(struct panel *panel)
{
    struct buffer *output = &panel->output;
    if (!panel->link_failed && link_state(panel->link) == LINK_OPEN)
        panel->link_failed =
            !link_write(panel->link, output->data, output->size, &panel->link_error);
    buffer_truncate(output, 0);
}

static void set_baud(void *context, unsigned baud)
{
    struct panel *panel = context;
    flush_output(panel);
    panel->link_failed |= !link_set_baud(panel->link, baud, &panel->link_error);
}

static bool takes_baud(void *context, unsigned baud, struct error *error)
{
    struct panel *panel = context;
    return link_takes_baud(panel->link, baud, error);
}

static void drop_link(struct panel *panel, micros now)
{
    link_close(panel->link);
    panel->link_failed = false;
    panel->link_deadline = now + backoff_next(&panel->backoff);
    engine_link_down(panel->engine, panel->link_error.message, now);
}

static void open_link(struct panel *panel, micros now)
{
    panel->link_deadline = now + SLOW_OPENING;
    enum link_state state = link_open(panel->link, &panel->link_error);
    if (state == LINK_CLOSED) {
        drop_link(panel, now);
    } else if (state == LINK_OPEN) {
        panel->link_deadline =
            link_is_tcp(panel->spec->link.device) ? now + TCP_SILENCE_LIMIT : NEVER;
        engine_link_up(panel->engine, now);
    }
}

static void exchange_bytes(struct panel *panel, short ready)
{
    struct link_input input;
    if (ready & POLLOUT)
        flush_output(panel);
    if (!(ready & ~POLLOUT))
        return;
    if (!link_read(panel->link, &input, &panel->link_error))
        panel->link_failed = true;
    else if (input.size) /* The clock is read now, so that no answer seems earlier than it was. */
        engine_receive(panel->engine, input.bytes, input.damaged, input.size, clock_now());
}

static void follow_status(struct panel *panel, micros now)
{
    bool online = engine_online(panel->engine);
    if (online) {
        panel->backoff = (struct backoff){0};
        if (panel->link_deadline != NEVER)
            panel->link_deadline = now + TCP_SILENCE_LIMIT;
    } else if (panel->was_online) {
        link_discard_output(panel->link);
    }
    panel->was_online = online;
}

static void report_slow_opening(struct panel *panel, micros now)
{
    const char *device = panel->spec->link.device;
    error_set(&panel->link_error, ERROR_OFFLINE, "still opening %s; check %s", device,
              link_is_tcp(device) ? "the network and its name servers"
                                  : "the adapter, and plug it in again");
    engine_link_down(panel->engine, panel->link_error.message, now);
    panel->link_deadline = NEVER;
}

static void tend_link(struct panel *panel, short ready, micros now)
{
    enum link_state state = link_state(panel->link);
    bool due = now >= panel->link_deadline;
    if (state == LINK_OPEN && due && !engine_online(panel->engine)) {
        link_close(panel->link); /* the status goes on saying that the panel is silent */
        engine_link_down(panel->engine, NULL, now);
        open_link(panel, now);
    } else if (state == LINK_OPEN) {
        exchange_bytes(panel, ready);
    } else if (state == LINK_CLOSED ? due : ready) {
        open_link(panel, now);
    } else if (due) {
        report_slow_opening(panel, now);
    }
}

/* Returns whether the mailbox is empty. */
static bool take_requests(struct panel *panel, size_t limit, micros now)
{
    for (struct request *request; limit; limit--) {
        request = mailbox_take(&panel->mailbox);
        if (!request)
            return true;
        engine_submit(panel->engine, request, now);
    }
    return false;
}

static void read_clock(struct panel *panel, micros now)
{
    if (!panel->spec->clock_sync || now < panel->clock_read_at + SECONDS(1))
        return;
    panel->clock_read_at = now;
    engine_note_local_time(panel->engine, clock_local_ms(), now);
}

static micros take_turn(struct panel *panel, short ready)
{
    micros now = clock_now();
    read_clock(panel, now);
    tend_link(panel, ready, now);
    now = clock_now();
    bool drained = take_requests(panel, REQUESTS_PER_TURN, now);
    micros wake = engine_tick(panel->engine, now);
    if (panel->output.size)
        flush_output(panel);
    if (panel->link_failed) {
        drop_link(panel, now);
        wake = now;
    }
    follow_status(panel, now);
    if (!drained)
        wake = now;
    bool is_backlogged = engine_backlogged(panel->engine);
    atomic_store(&panel->is_backlogged, is_backlogged);
    atomic_store(&panel->wants_writes_at, engine_wants_writes_at(panel->engine));
    if (is_backlogged)
        wake = MIN(wake, now + BACKLOG_POLL_INTERVAL);
    else if (mailbox_count(&panel->mailbox)) /* its sender still saw a backlog */
        wake = now;
    return MIN(wake, panel->link_deadline);
}

static void *run(void *context)
{
    struct panel *panel = context;
    for (short ready = 0; !worker_stopping(&panel->worker);) {
        micros wake = take_turn(panel, ready);
        struct pollfd fds[] = {{0}, link_pollfd(panel->link)};
        worker_wait(&panel->worker, fds, COUNT_OF(fds), wake);
        ready = fds[1].revents;
    }
    return NULL;
}

static void start_sim(struct panel *panel)
{
    const struct panel_spec *spec = panel->spec;
    struct sim_options options = {
        .protocol = spec->dialect.family->name,
        .framing = spec->dialect.framing,
        .header = spec->dialect.header,
        .baud = spec->link.baud,
        .encoding = spec->dialect.encoding,
        .variables = spec->dialect.variables,
        .variable_count = spec->dialect.variable_count,
        .faults = {.no_acks = spec->acks == ACKS_OFF},
        .layout = spec->layout,
        .variant = json_get_text(spec->json, "model"),
    };
    int fd;
    panel->sim = sim_host_on_socket(&options, &fd, &panel->link_error);
    panel->link_deadline = NEVER;
    if (!panel->sim) {
        engine_link_down(panel->engine, panel->link_error.message, clock_now());
        return;
    }
    link_adopt(panel->link, fd);
    engine_link_up(panel->engine, clock_now());
}

struct panel *panel_start(const struct panel_spec *spec, const struct engine_sink *sink,
                          struct panel_metrics *metrics, const json_t *records)
{
    struct panel *panel = xalloc(sizeof *panel);
    panel->spec = spec;
    panel->link = link_new(&spec->link);
    panel->engine = engine_new(spec, &(struct engine_port){panel, send_bytes, set_baud, takes_baud},
                               sink, metrics, records, clock_now());
    mailbox_init(&panel->mailbox, PANEL_MAILBOX_LIMIT);
    if (spec->simulated)
        start_sim(panel);
    worker_init(&panel->worker, spec->id);
    worker_start(&panel->worker, run, panel);
    return panel;
}

void panel_stop(struct panel *panel)
{
    worker_stop(&panel->worker);
    take_requests(panel, SIZE_MAX, clock_now());
    engine_free(panel->engine);
    flush_output(panel);
    buffer_free(&panel->output);
    link_free(panel->link);
    if (panel->sim)
        sim_host_stop(panel->sim);
    mailbox_destroy(&panel->mailbox);
    worker_destroy(&panel->worker);
    free(panel);
}

bool panel_submit(struct panel *panel, struct request *request, struct error *error)
{
    bool urgent = request->kind != REQUEST_WRITE || request->confirm;
    if (!mailbox_post(&panel->mailbox, request))
        return FAIL(error, ERROR_BUSY, "%d requests are waiting for %s; send less",
                    PANEL_MAILBOX_LIMIT, panel->spec->id);
    if (urgent)
        wakeup_signal(&panel->worker.wakeup);
    return true;
}

void panel_wake(struct panel *panel)
{
    if (!atomic_load(&panel->is_backlogged))
        wakeup_signal(&panel->worker.wakeup);
}

micros panel_wants_writes_at(const struct panel *panel)
{
    return atomic_load(&panel->wants_writes_at);
}

size_t panel_queued(struct panel *panel)
{
    return mailbox_count(&panel->mailbox);
}

struct sim_host *panel_sim(const struct panel *panel)
{
    return panel->sim;
}
