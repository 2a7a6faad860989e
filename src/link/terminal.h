/* The settings of an open serial port or pty. A driver that cannot do what it is asked keeps
 * something else and reports success, so whatever is set here is read back. */
#pragma once

#include "base/error.h"
#include "link/settings.h"

#include <stdint.h>

/* Raw bytes with 8 data bits and 1 stop bit, at any rate. With parity, the kernel marks each byte
 * that fails the check; see struct parity_marks. */
bool terminal_configure(int fd, const struct link_settings *settings, struct error *error);
/* 0 if it is no terminal. */
unsigned terminal_baud(int fd);
bool terminal_is_pty(int fd);

/* Finds the bytes that failed their parity check. The kernel puts FF 00 before each, and doubles
 * every good FF. It could also just leave them out, but a text or a list that has lost a byte may
 * still be a valid frame. */
/* A mark may be split between two reads. Zero it to start. */
struct parity_marks {
    unsigned seen; /* of the current mark's bytes */
};

/* Removes the marks, and returns how many bytes are left. Says of each whether it is damaged. */
size_t parity_marks_remove(struct parity_marks *marks, uint8_t *bytes, size_t size, bool *damaged);
