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

/* Starts a task that opens the port and locks it against other programs. Symlinks are resolved each
 * time. On failure, returns NULL and sets the error. */
struct task *serial_start_opening(const struct link_settings *settings, struct error *error);
/* Takes the port from that task, once it is done. The port then belongs to the calling thread. On
 * failure, returns NULL and sets the error. */
struct serial *serial_take(struct task *task, struct error *error);
int serial_fd(const struct serial *serial);
/* Drops output that flow control is holding back, so that the panel cannot execute it much
 * later. */
void serial_discard_held_output(struct serial *serial);
/* Returns at once. A task closes the port and frees `serial`. */
void serial_close(struct serial *serial);
/* Call before the process ends, since the kernel would close what is left with no time limit. Takes
 * half a second at most. */
void serial_wait_for_closes(void);

/* The machine's ports: objects with "device", "description" and, if there is one, "stable". */
json_t *serial_list(void);
