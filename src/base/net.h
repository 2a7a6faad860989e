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
/* May block for many seconds, so call it in a task. The caller frees the list. The error does not
 * name the host. */
bool endpoint_resolve(const struct endpoint *endpoint, struct addrinfo **addresses,
                      struct error *error);
/* "localhost", 127.0.0.0/8 or ::1. */
bool host_is_loopback(const char *host);
/* A non-blocking socket that listens on one of the endpoint's addresses, or -1. Port 0 is replaced
 * by the port that was given out. */
int endpoint_listen(struct endpoint *endpoint, const struct addrinfo *addresses,
                    struct error *error);
/* The same on any free port of 127.0.0.1. It leaves the cause of a failure in errno. */
int socket_listen_on_loopback(unsigned *port);
void socket_send_at_once(int fd);
/* Without this, the kernel goes on sending what is left in a closed socket, for minutes, and a
 * message that was given up could still arrive. */
void socket_discard_at_close(int fd, bool discards);
