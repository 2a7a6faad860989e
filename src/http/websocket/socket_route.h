/* The route that turns a call into a WebSocket: it checks the handshake, reads the subscription in
 * the query, and hands the connection to the socket server. Only the HTTP thread, with the
 * gateway's lock held. */
#pragma once

#include "http/core/call.h"

void serve_socket(struct http_call *call);
