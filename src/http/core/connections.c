#include "http/core/connections.h"

#include "base/log.h"

#include <sys/resource.h>

/* Eviction starts well below the hard limit, since an evicted connection is closed only a turn
 * later. */
enum { EVICTION_LEVEL = (CONNECTION_LIMIT + CONNECTION_HARD_LIMIT) / 2 };

void connections_init(struct connections *connections)
{
    TAILQ_INIT(&connections->list);
    connections->count = 0;
    connections->room = EVICTION_LEVEL;
}

static void evict_oldest(struct connections *connections)
{
    struct connection *oldest = TAILQ_FIRST(&connections->list);
    while (oldest && (oldest->is_busy || oldest->is_evicted))
        oldest = TAILQ_NEXT(oldest, link);
    if (!oldest)
        return;
    log_warning("http", "%u connections are too many, so idle ones are closed", connections->count);
    oldest->is_evicted = true;
    connections->count--;
    shutdown(oldest->fd, SHUT_RDWR);
}

/* Whether the process is running out of descriptors. A new descriptor is always the lowest that is
 * free, so its number shows how many are in use. */
static bool is_among_the_last(int fd)
{
    enum { RESERVE = 16 };
    struct rlimit files;
    return getrlimit(RLIMIT_NOFILE, &files) == 0 && (rlim_t)fd + RESERVE >= files.rlim_cur;
}

static void make_room(struct connections *connections, int new_fd)
{
    if (is_among_the_last(new_fd))
        connections->room = MIN(connections->room, connections->count);
    else if (connections->count <= connections->room / 2)
        connections->room = EVICTION_LEVEL;
    if (connections->count >= connections->room)
        evict_oldest(connections);
}

void connections_notify(void *context, struct MHD_Connection *handle, void **state,
                        enum MHD_ConnectionNotificationCode code)
{
    struct connections *connections = context;
    struct connection *connection = *state;
    if (code == MHD_CONNECTION_NOTIFY_STARTED) {
        *state = connection = xalloc(sizeof *connection);
        connection->fd =
            MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        make_room(connections, connection->fd);
        TAILQ_INSERT_TAIL(&connections->list, connection, link);
        connections->count++;
    } else {
        if (!connection->is_evicted)
            connections->count--;
        TAILQ_REMOVE(&connections->list, connection, link);
        free(connection);
    }
}

struct connection *connection_of(struct MHD_Connection *handle)
{
    return MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

void connection_set_busy(struct connections *connections, struct connection *connection, bool busy)
{
    connection->is_busy = busy;
    TAILQ_REMOVE(&connections->list, connection, link);
    TAILQ_INSERT_TAIL(&connections->list, connection, link);
}
