/* Opens and closes serial ports. libserialport opens those that it knows. It refuses ptys and paths
 * outside /dev, as in a container, and those are opened directly. From there on both are the same
 * descriptor with the same code, so they behave alike.
 *
 * A driver can take seconds to open a port, and half a minute to close one whose output is held
 * back. So both happen in tasks, and nobody waits for them. */
#pragma once

#include "base/task.h"
#include "link/settings.h"

struct serial;

/* Resolves symlinks anew, and locks the port against other programs. NULL comes with an error. */
struct task *serial_start_opening(const struct link_settings *settings, struct error *error);
/* Once that task is done. NULL comes with an error. */
struct serial *serial_take(struct task *task, struct error *error);
int serial_fd(const struct serial *serial);
/* Drops output that flow control is holding back, so that it cannot run much later. */
void serial_discard_held_output(struct serial *serial);
/* Returns at once. */
void serial_close(struct serial *serial);
/* Call before the process ends, since the kernel would close what is left with no time limit. Takes
 * half a second at most. */
void serial_wait_for_closes(void);

/* The machine's ports: objects with "device", "description" and, if there is one, "stable". */
json_t *serial_list(void);
