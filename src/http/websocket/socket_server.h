/* All WebSocket connections, from the upgrade to the close: it reads their frames with wslay,
 * passes their messages on, and pings those that are silent. It owns the sockets. Only the HTTP
 * thread, with the gateway's lock held for every call that reads, sends or closes. */
#pragma once

#include "http/websocket/feed.h"
#include "http/websocket/socket.h"

#include <microhttpd.h>

/* A connection that libmicrohttpd has let go of: it is either upgraded or suspended. */
struct upgrade {
    struct stream stream;
    struct MHD_UpgradeResponseHandle *handle;
    struct MHD_Connection *suspended;
    const char *handshake; /* the answer, if that is still to be sent */
    const char *early;     /* bytes that came right behind the handshake */
    size_t early_size;
    uint64_t ticket;
    enum access access;
    const char *address;  /* of the peer */
    const json_t *choice; /* its first subscription */
};

struct socket_server;

/* The gateway and the feed must outlive it. */
struct socket_server *socket_server_new(struct slot *slot, struct feed *feed, micros idle_limit);
/* No client may be left. */
void socket_server_free(struct socket_server *server);

/* Closes the connection if there is no room. */
void socket_server_adopt(struct socket_server *server, const struct upgrade *upgrade);
/* Fills in a descriptor for each client, at most SOCKET_LIMIT, and returns how many. */
size_t socket_server_pollfds(const struct socket_server *server, struct pollfd *fds);
/* Takes those descriptors back after the wait, before any client has been closed. */
void socket_server_read(struct socket_server *server, const struct pollfd *fds, size_t count);
/* Sends a panel's answer to the client that asked, if that is still connected. */
void socket_server_answer(struct socket_server *server, const struct notification *notification);
/* Writes, pings and closes as needed. Returns when to do so again. */
micros socket_server_flush(struct socket_server *server);
void socket_server_close_all(struct socket_server *server);

size_t socket_server_count(const struct socket_server *server);
/* How many clients have been closed for not keeping up. */
uint64_t socket_server_dropped(const struct socket_server *server);
