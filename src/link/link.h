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
    bool damaged[LINK_READ_SIZE]; /* whether each has failed its parity check */
};

struct link;

struct link *link_new(const struct link_settings *settings);
void link_free(struct link *link);
bool link_is_tcp(const char *device);

/* Starts opening, or goes on once link_pollfd() is ready. LINK_CLOSED comes with an error. */
enum link_state link_open(struct link *link, struct error *error);
/* Takes over a connected socket instead. */
void link_adopt(struct link *link, int fd);
void link_close(struct link *link);
enum link_state link_state(const struct link *link);
struct pollfd link_pollfd(const struct link *link);

/* These return false when the link has failed; the caller then closes it. */
bool link_read(struct link *link, struct link_input *input, struct error *error);
/* What the device does not take at once is kept, up to 16 KiB. Call with no bytes to go on. */
bool link_write(struct link *link, const uint8_t *bytes, size_t size, struct error *error);
/* A rate that the port does not take leaves it at the one before. */
bool link_set_baud(struct link *link, unsigned baud, struct error *error);
/* Finds out by trying, so call it while the line is quiet. */
bool link_takes_baud(struct link *link, unsigned baud, struct error *error);
/* Drops output that flow control is holding back, so that it cannot run much later. */
void link_discard_output(struct link *link);
