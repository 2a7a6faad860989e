/* The thread of an adapter that is a broker's client. It keeps the connection open, waits for the
 * broker and for the panels, and calls the adapter's role (role.h). The main thread starts and
 * stops it. */
#pragma once

#include "broker/role.h"

/* The descriptors are three wakeups, the socket, the pair to the library and the library's own
 * pair. */
#define CLIENT_THREAD_NEEDS                                                                        \
    {                                                                                              \
        .descriptors = 8, .threads = 1                                                             \
    }

struct client_thread;

/* Takes over `session`, which the role frees at the stop. The other arguments are borrowed. */
struct client_thread *client_thread_start(struct slot *slot, const struct broker_config *config,
                                          const struct role *role, void *session);

/* The rest have the signatures that `struct adapter` asks for. */

/* Begins to send the last messages and to disconnect, which takes a second at most. */
void client_thread_ask_to_stop(void *instance);
/* Waits until that is over, and frees the thread. */
void client_thread_stop(void *instance);

/* Sets the outbox's limit, and the status "connecting". Without that status, an early HTTP request
 * would show no broker at all. */
void client_thread_configure(struct slot *slot, const struct broker_config *config);
