/* Connections that were answered before their body had come. Closing one would reset it, and a
 * client that is still sending would see a broken pipe instead of the answer. So the rest is read
 * and thrown away. Only the HTTP thread. */
#pragma once

#include "base/clock.h"

#include <poll.h>
#include <stddef.h>

enum { LINGER_LIMIT = 32 };

/* A zeroed one is empty. */
struct lingering {
    struct lingerer {
        int fd;
        micros since, heard_at;
    } list[LINGER_LIMIT]; /* oldest first */
    size_t count;
};

/* Keeps a duplicate of the descriptor. */
void lingering_add(struct lingering *lingering, int fd);
/* Fills in at most LINGER_LIMIT, and returns how many. */
size_t lingering_pollfds(const struct lingering *lingering, struct pollfd *fds);
/* Reads and closes as needed. Returns when to do so again. */
micros lingering_drain(struct lingering *lingering);
void lingering_close_all(struct lingering *lingering);
