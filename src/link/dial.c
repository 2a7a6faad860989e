#include "link/dial.h"

#include "base/thread.h"

#include <errno.h>
#include <unistd.h>

#define HEAD_START MILLISECONDS(250)
/* Long enough for the kernel to repeat a lost SYN twice. */
#define CONNECT_TIMEOUT SECONDS(5)

enum { ADDRESS_LIMIT = 16 };

struct dial {
    struct endpoint endpoint;
    unsigned skipped;
    int fd; /* the result, or -1 with the error */
    struct error error;
};

/* The connections that are under way at the same time. */
struct race {
    const struct addrinfo *addresses[ADDRESS_LIMIT];
    size_t count, started, running;
    struct pollfd fds[1 + ADDRESS_LIMIT]; /* give_up_fd, and then a socket for each address */
    micros next_start_at, deadline;
    int cause; /* the errno of the most informative failure */
};

static void note_failure(struct race *race, int cause)
{
    /* A refusal is the most useful cause to report. It must not be replaced by a later failure,
     * such as that this machine has no IPv6. */
    if (race->cause != ECONNREFUSED)
        race->cause = cause;
    race->next_start_at = 0;
}

static void start_next(struct race *race, unsigned skipped)
{
    const struct addrinfo *address = race->addresses[(skipped + race->started) % race->count];
    struct pollfd *slot = &race->fds[1 + race->started++];
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 &&
        (connect(fd, address->ai_addr, address->ai_addrlen) == 0 || errno == EINPROGRESS)) {
        *slot = (struct pollfd){.fd = fd, .events = POLLOUT};
        race->running++;
        race->next_start_at = clock_now() + HEAD_START;
        race->deadline = clock_now() + CONNECT_TIMEOUT;
        return;
    }
    note_failure(race, errno);
    slot->fd = -1;
    if (fd >= 0)
        close(fd);
}

/* Removes the sockets that poll() has reported from the race. Returns the first that is connected,
 * or -1. */
static int take_winner(struct race *race)
{
    for (struct pollfd *slot = race->fds + 1; slot <= race->fds + race->started; slot++) {
        if (!slot->revents)
            continue;
        int fd = slot->fd;
        int cause = 0;
        socklen_t size = sizeof cause;
        slot->fd = -1;
        race->running--;
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &size);
        if (!cause)
            return fd;
        note_failure(race, cause);
        close(fd);
    }
    return -1;
}

static int run_race(struct race *race, unsigned skipped)
{
    int winner = -1;
    for (micros wake = 0; winner < 0;) {
        poll_until(race->fds, 1 + race->started, wake);
        if (race->fds[0].revents)
            break;
        winner = take_winner(race);
        if (winner < 0 && race->started < race->count && clock_now() >= race->next_start_at)
            start_next(race, skipped);
        if (race->started < race->count)
            wake = race->next_start_at;
        else if (race->running && clock_now() < race->deadline)
            wake = race->deadline;
        else
            break;
    }
    for (size_t i = 1; i <= race->started; i++)
        if (race->fds[i].fd >= 0)
            close(race->fds[i].fd);
    return winner;
}

static void explain(const struct race *race, struct error *error)
{
    if (race->cause == ECONNREFUSED)
        error_set(error, ERROR_OFFLINE, "%s; check the port, and that the server is running",
                  errno_text(race->cause));
    else if (race->cause == EMFILE)
        error_set(error, ERROR_OFFLINE, "%s; raise the process's limits", errno_text(race->cause));
    else
        error_set(error, ERROR_OFFLINE, "%s; check the address and the network",
                  race->running ? "no answer in 5 s" : errno_text(race->cause));
}

static void run(void *job, int give_up_fd)
{
    struct dial *dial = job;
    struct addrinfo *addresses;
    if (!endpoint_resolve(&dial->endpoint, &addresses, &dial->error))
        return;
    struct race race = {.fds = {{.fd = give_up_fd, .events = POLLIN}}};
    for (struct addrinfo *each = addresses; each && race.count < ADDRESS_LIMIT;
         each = each->ai_next)
        race.addresses[race.count++] = each;
    dial->fd = run_race(&race, dial->skipped);
    if (dial->fd >= 0)
        socket_send_at_once(dial->fd);
    else
        explain(&race, &dial->error);
    freeaddrinfo(addresses);
}

static void free_dial(void *job)
{
    struct dial *dial = job;
    if (dial->fd >= 0)
        close(dial->fd);
    free(dial);
}

struct task *dial_start(const struct endpoint *endpoint, unsigned skipped, struct error *error)
{
    static const struct task_kind kind = {run, free_dial};
    const struct dial dial = {.endpoint = *endpoint, .skipped = skipped, .fd = -1};
    return task_start(&kind, xmemdup(&dial, sizeof dial), error);
}

int dial_take_socket(struct task *task, struct error *error)
{
    struct dial *dial = task_result(task);
    int fd = dial->fd;
    dial->fd = -1;
    if (fd < 0)
        *error = dial->error;
    return fd;
}
