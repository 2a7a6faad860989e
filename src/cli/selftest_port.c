#include "cli/selftest_port.h"

#include "base/thread.h"
#include "cli/subcommand.h"
#include "cli/wire.h"

#include <ctype.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#define REOPENING_PAUSE MILLISECONDS(200)
/* A signal may be handled in another thread, and then ends no wait in this one. */
#define LONGEST_WAIT MILLISECONDS(100)

struct line {
    struct link *link;
    micros reopens_at;
};

static atomic_bool is_signalled;

static void on_signal(int number)
{
    (void)number;
    atomic_store(&is_signalled, true);
}

static bool is_stopped(void *context)
{
    (void)context;
    return atomic_load(&is_signalled);
}

static micros now(void *context)
{
    (void)context;
    return clock_now();
}

/* An adapter may lose its power together with the panel, so the link is opened again. */
static void drop_link(struct line *line, const struct error *error)
{
    cli_note(error->message);
    link_close(line->link);
    line->reopens_at = clock_now() + REOPENING_PAUSE;
}

static void send_bytes(void *context, const uint8_t *bytes, size_t size)
{
    struct line *line = context;
    struct error error;
    if (link_state(line->link) != LINK_OPEN)
        return;
    /* What flow control has held back would otherwise leave without a gap before these bytes. */
    link_discard_output(line->link);
    if (!link_write(line->link, bytes, size, &error))
        drop_link(line, &error);
}

static void reopen(struct line *line, micros deadline)
{
    struct error ignored;
    if (clock_now() < line->reopens_at) {
        poll_until(NULL, 0, MIN(deadline, line->reopens_at));
        return;
    }
    struct pollfd fd = link_pollfd(line->link);
    if (link_state(line->link) == LINK_OPENING && !poll_until(&fd, 1, deadline))
        return;
    if (link_open(line->link, &ignored) == LINK_CLOSED)
        line->reopens_at = clock_now() + REOPENING_PAUSE;
}

static void receive(void *context, micros deadline, struct buffer *received)
{
    struct line *line = context;
    struct error error;
    if (link_state(line->link) != LINK_OPEN)
        reopen(line, deadline);
    else if (!wire_receive(line->link, deadline, received, &error))
        drop_link(line, &error);
}

static void say(void *context, const char *progress)
{
    (void)context;
    for (const char *at = progress; *at; at++) /* some of it is the panel's own text */
        fputc((unsigned char)*at < 0x20 ? '?' : *at, stderr);
    fputc('\n', stderr);
}

static void request(void *context, enum chore chore, const char *text)
{
    (void)context;
    (void)chore;
    fprintf(stderr, "> %s\n", text);
}

/* The first letter of the next line; 0 for an empty one, at the end of the input, or at a stop. */
static int read_letter(void)
{
    int letter = 0;
    while (!is_stopped(NULL)) {
        struct pollfd fd = {STDIN_FILENO, POLLIN, 0};
        unsigned char byte;
        if (!poll_until(&fd, 1, clock_now() + LONGEST_WAIT))
            continue;
        if (read(STDIN_FILENO, &byte, 1) != 1 || byte == '\n')
            return letter;
        if (!letter && !isspace(byte))
            letter = tolower(byte);
    }
    return 0;
}

static enum answer ask(void *context, const char *question)
{
    int letter = '?';
    (void)context;
    while (letter && letter != 'y' && letter != 'n') {
        fprintf(stderr, "> %s [y/n, or Enter to skip]\n", question);
        letter = read_letter();
    }
    if (!letter)
        return ANSWER_NONE;
    return letter == 'y' ? ANSWER_YES : ANSWER_NO;
}

bool selftest_port_open(struct selftest_port *port, const struct link_settings *settings,
                        bool is_interactive, struct error *error)
{
    static const int stops[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    struct line line = {wire_open(settings, error)};
    if (!line.link)
        return false;
    for (size_t i = 0; i < COUNT_OF(stops); i++)
        sigaction(stops[i], &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART},
                  NULL);
    *port = (struct selftest_port){.context = xmemdup(&line, sizeof line),
                                   .now = now,
                                   .send = send_bytes,
                                   .receive = receive,
                                   .is_stopped = is_stopped,
                                   .say = say,
                                   .request = is_interactive ? request : NULL,
                                   .ask = is_interactive ? ask : NULL};
    return true;
}

void selftest_port_close(struct selftest_port *port)
{
    struct line *line = port->context;
    link_free(line->link);
    free(line);
}
