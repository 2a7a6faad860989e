/* The byte pipe to one panel: a serial port, a pty or a TCP device server. Nothing here blocks.
 * One thread owns a link. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "link/settings.h"

#include <poll.h>

#define LINK_TCP_SCHEME "tcp://"

enum link_state { LINK_CLOSED, LINK_OPENING, LINK_OPEN };

enum { LINK_READ_SIZE = 4096 };

struct link_input {
    size_t size;
    uint8_t bytes[LINK_READ_SIZE];
    bool damaged[LINK_READ_SIZE]; /* whether each byte has failed its parity check */
};

struct link;

struct link *link_new(const struct link_settings *settings);
void link_free(struct link *link);
bool link_is_tcp(const char *device);

/* Starts opening the link. While the result is LINK_OPENING, call it again when link_pollfd() is
 * ready. With LINK_CLOSED it sets the error. */
enum link_state link_open(struct link *link, struct error *error);
/* Instead of opening a device, takes over a socket that is already connected. */
void link_adopt(struct link *link, int fd);
void link_close(struct link *link);
enum link_state link_state(const struct link *link);
struct pollfd link_pollfd(const struct link *link);

/* These return false when the link has failed; the caller then closes it. */
bool link_read(struct link *link, struct link_input *input, struct error *error);
/* What the device does not take at once is kept, up to 16 KiB. Call it with no bytes to send more
 * of that backlog. */
bool link_write(struct link *link, const uint8_t *bytes, size_t size, struct error *error);
/* If the port does not take the rate, this fails and the old rate stays. */
bool link_set_baud(struct link *link, unsigned baud, struct error *error);
/* Whether the port supports the rate. It sets the rate for a moment to find out, so call it while
 * the line is quiet. */
bool link_takes_baud(struct link *link, unsigned baud, struct error *error);
/* Drops output that flow control is holding back, so that the panel cannot execute it much
 * later. */
void link_discard_output(struct link *link);
