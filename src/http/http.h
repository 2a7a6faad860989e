/* The HTTP thread: REST, WebSocket and the page. A request that waits for a panel is suspended,
 * so it blocks no other. The main thread starts and stops it; the gateway must outlive it. */
#pragma once

#include "api/gateway.h"
#include "http/setup.h"

struct http;

/* Keeps a reference to the configuration's JSON. The setup must outlive the server. */
struct http *http_start(struct gateway *gateway, const struct http_config *config,
                        const struct http_setup *setup, struct error *error);
void http_stop(struct http *http);
