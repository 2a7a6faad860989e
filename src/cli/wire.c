#include "cli/wire.h"

#include "base/thread.h"

struct link *wire_open(const struct link_settings *settings, struct error *error)
{
    struct link *link = link_new(settings);
    micros deadline = clock_now() + SECONDS(5);
    while (link_open(link, error) == LINK_OPENING) {
        struct pollfd fd = link_pollfd(link);
        if (!poll_until(&fd, 1, deadline)) {
            error_set(error, ERROR_TIMEOUT, "cannot connect to %s in 5 s; check the address",
                      settings->device);
            break;
        }
    }
    if (link_state(link) == LINK_OPEN)
        return link;
    link_free(link);
    return NULL;
}

bool wire_receive(struct link *link, micros deadline, struct buffer *received, struct error *error)
{
    uint8_t bytes[256];
    size_t size = sizeof bytes;
    struct pollfd fd = {link_pollfd(link).fd, POLLIN, 0};
    if (!poll_until(&fd, 1, deadline))
        return true;
    if (!link_read(link, bytes, &size, error))
        return false;
    buffer_add(received, bytes, size);
    return true;
}
