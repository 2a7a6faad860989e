/* One WebSocket client: who it is, and what is on its way to it. Sending never blocks; a client
 * that falls too far behind is marked as broken instead. socket_server.c owns the socket, and
 * closes it. Only the HTTP thread. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"
#include "http/core/route.h"
#include "http/websocket/stream.h"

#include <arpa/inet.h>
#include <jansson.h>
#include <wslay/wslay.h>

enum { SOCKET_LIMIT = 64 };

struct socket {
    struct stream stream;
    wslay_event_context_ptr codec; /* it appends the frames that it makes to `out` */
    uint64_t ticket;               /* on each of its requests, and so on their answers */
    enum access access;
    char address[INET6_ADDRSTRLEN]; /* of the peer */
    unsigned in_flight;             /* requests that no panel has answered yet */
    struct throttle error_replies;

    struct buffer out;
    size_t allowance; /* by how much `out` may exceed its limit while a large message drains */
    bool blocked;     /* the kernel takes no more until poll() says so */
    bool broken;      /* it is to be closed */
    bool too_slow;    /* it is broken because it did not keep up */
};

void socket_send(struct socket *socket, const char *text);
/* Takes the reference. */
void socket_send_json(struct socket *socket, json_t *json);
/* Writes all that the kernel will take. */
void socket_flush(struct socket *socket);
