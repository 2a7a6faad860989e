/* The open connections. When there are too many, those that have been idle longest are closed. A
 * new client therefore always gets an answer, if only "busy" or the result of a health check. Only
 * the HTTP thread. */
#pragma once

#include <microhttpd.h>
#include <stdbool.h>
#include <sys/queue.h>

enum {
    CONNECTION_LIMIT = 256,
    /* libmicrohttpd stops accepting here. */
    CONNECTION_HARD_LIMIT = CONNECTION_LIMIT + 64,
};

struct connection {
    TAILQ_ENTRY(connection) link;
    int fd;
    bool is_busy;    /* with a call that counts against the limit */
    bool is_trusted; /* it has shown a right token */
    bool is_evicted;
};

struct connections {
    TAILQ_HEAD(, connection) list; /* the one that was used last is last */
    unsigned count;                /* without those that are evicted */
    /* Eviction starts at this count; lower if descriptors are short. */
    unsigned room;
};

void connections_init(struct connections *connections);
/* libmicrohttpd's callback. Its `context` is a struct connections. */
void connections_notify(void *context, struct MHD_Connection *handle, void **state,
                        enum MHD_ConnectionNotificationCode code);
struct connection *connection_of(struct MHD_Connection *handle);
void connection_set_busy(struct connections *connections, struct connection *connection, bool busy);
