/* Serial ports. libserialport lists and configures those it knows; ptys and devices without a
 * /sys/class/tty entry, as in a container, get plain termios. All I/O is on the descriptor. */
#pragma once

#include "link/link.h"

#include <termios.h>

struct serial;

/* Resolves symlinks anew, and locks the port against other programs. */
struct serial *serial_open(const struct link_settings *settings, struct error *error);
bool serial_configure(struct serial *serial, const struct link_settings *settings,
                      struct error *error);
int serial_fd(const struct serial *serial);
void serial_close(struct serial *serial);

/* The machine's ports: objects with "device", "description" and, if there is one, "stable". */
json_t *serial_list(void);
/* B0 for a rate that termios does not have. */
speed_t serial_speed(unsigned baud);
