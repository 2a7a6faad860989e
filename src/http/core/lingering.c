#include "http/core/lingering.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#define LONGEST_SILENCE SECONDS(5)
#define LONGEST_STAY SECONDS(120)

static void close_at(struct lingering *lingering, size_t index)
{
    struct lingerer *lingerer = &lingering->list[index];
    close(lingerer->fd);
    lingering->count--;
    memmove(lingerer, lingerer + 1, (lingering->count - index) * sizeof *lingerer);
}

void lingering_add(struct lingering *lingering, int fd)
{
    if (lingering->count == LINGER_LIMIT)
        close_at(lingering, 0);
    int own = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    micros now = clock_now();
    if (own >= 0)
        lingering->list[lingering->count++] = (struct lingerer){own, now, now};
}

size_t lingering_pollfds(const struct lingering *lingering, struct pollfd *fds)
{
    for (size_t i = 0; i < lingering->count; i++)
        fds[i] = (struct pollfd){lingering->list[i].fd, POLLIN, 0};
    return lingering->count;
}

micros lingering_drain(struct lingering *lingering)
{
    micros now = clock_now();
    micros wake = NEVER;
    for (size_t i = lingering->count; i-- > 0;) {
        struct lingerer *lingerer = &lingering->list[i];
        char rest[65536];
        ssize_t size = recv(lingerer->fd, rest, sizeof rest, MSG_DONTWAIT);
        bool has_ended = size == 0 || (size < 0 && errno != EAGAIN);
        if (size > 0)
            lingerer->heard_at = now;
        micros end = MIN(lingerer->heard_at + LONGEST_SILENCE, lingerer->since + LONGEST_STAY);
        if (has_ended || now >= end)
            close_at(lingering, i);
        else
            wake = MIN(wake, end);
    }
    return wake;
}

void lingering_close_all(struct lingering *lingering)
{
    while (lingering->count)
        close_at(lingering, lingering->count - 1);
}
