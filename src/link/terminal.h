/* The settings of an open serial port or pty. A driver that cannot do what it is asked keeps
 * something else and reports success, so whatever is set here is read back. */
#pragma once

#include "base/error.h"
#include "link/settings.h"

/* Raw bytes with 8 data bits and 1 stop bit, at any rate. With parity, the kernel marks each byte
 * that fails the check; see parity_marks.h. */
bool terminal_configure(int fd, const struct link_settings *settings, struct error *error);
/* 0 if it is no terminal. */
unsigned terminal_baud(int fd);
bool terminal_is_pty(int fd);
