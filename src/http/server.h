/* The HTTP thread: REST, WebSocket and the page. A request that waits for a panel is suspended,
 * so it blocks no other. The main thread starts and stops it; the gateway must outlive it. */
#pragma once

#include "gateway/gateway.h"
#include "http/core/setup.h"

struct server;

/* The configuration and the setup must outlive the server. */
struct server *server_start(struct slot *slot, const struct http_config *config,
                            const struct http_setup *setup, struct error *error);
void server_stop(struct server *server);
