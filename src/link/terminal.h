/* The settings of an open serial port or pty, for the thread that owns it. A driver that cannot do
 * what it is asked may use another setting and still report success, so every setting is read
 * back. */
#pragma once

#include "base/error.h"
#include "link/settings.h"

#include <stdint.h>

/* Raw bytes with 8 data bits and 1 stop bit, at any rate. With parity, the kernel marks each byte
 * that fails the check; see struct parity_marks. */
bool terminal_configure(int fd, const struct link_settings *settings, struct error *error);
/* Returns 0 if the descriptor is not a terminal. */
unsigned terminal_baud(int fd);
bool terminal_is_pty(int fd);

/* Finds the bytes that failed their parity check. The kernel puts FF 00 before each, and doubles
 * every good FF. The kernel could drop those bytes instead, but a text or a list that has lost a
 * byte may still look like a valid frame. */
/* The struct keeps a mark that is split between two reads. Zero it to start. */
struct parity_marks {
    unsigned seen; /* how many bytes of the current mark have come */
};

/* Removes the marks in place, and returns how many bytes are left. Sets `damaged` for each of
 * them. */
size_t parity_marks_remove(struct parity_marks *marks, uint8_t *bytes, size_t size, bool *damaged);
