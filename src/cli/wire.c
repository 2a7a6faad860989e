#include "cli/wire.h"

#include "base/thread.h"

struct link *wire_open(const struct link_settings *settings, struct error *error)
{
    struct link *link = link_new(settings);
    while (link_open(link, error) == LINK_OPENING) {
        struct pollfd fd = link_pollfd(link);
        poll_until(&fd, 1, NEVER);
    }
    if (link_state(link) == LINK_OPEN)
        return link;
    link_free(link);
    return NULL;
}

bool wire_receive(struct link *link, micros deadline, struct buffer *received, struct error *error)
{
    struct link_input input;
    struct pollfd fd = {link_pollfd(link).fd, POLLIN, 0};
    if (!poll_until(&fd, 1, deadline))
        return true;
    if (!link_read(link, &input, error))
        return false;
    buffer_add(received, input.bytes, input.size);
    return true;
}
