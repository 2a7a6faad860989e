/* Network endpoints as users write them. */
#pragma once

#include "base/error.h"

#include <netdb.h>

struct endpoint {
    char host[256];
    unsigned port;
};

/* "host:port" or "[::1]:port". The port may be left out if there is a `default_port`. */
bool endpoint_parse(const char *text, unsigned default_port, struct endpoint *endpoint,
                    struct error *error);
/* May block. Returns 0 or a getaddrinfo() error. */
int endpoint_resolve(const struct endpoint *endpoint, struct addrinfo **addresses);
/* "localhost", 127.0.0.0/8 or ::1. */
bool host_is_loopback(const char *host);
/* A non-blocking listening socket, or -1. Port 0 is replaced by the port that was given out. */
int endpoint_listen(struct endpoint *endpoint, struct error *error);
void socket_send_at_once(int fd);
