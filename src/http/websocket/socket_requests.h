/* What WebSocket clients ask. Every request is answered by one "result". Only the HTTP thread,
 * with the gateway's lock held. */
#pragma once

#include "http/websocket/feed.h"
#include "http/websocket/socket.h"

/* Takes one message from the client. It is answered at once, unless it has gone to a panel. */
void socket_request(struct socket *socket, struct slot *slot, struct feed *feed, const char *text,
                    size_t size);
/* Sends the result of a request that had gone to a panel. The notification is borrowed. */
void socket_answer(struct socket *socket, const struct notification *notification);
