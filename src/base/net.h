/* Network endpoints as users write them, and listening sockets. Any thread. */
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
/* Listens on any free port of 127.0.0.1. On failure, returns -1 with the cause in errno. */
int socket_listen_on_loopback(unsigned *port);
/* Turns off Nagle's algorithm, which would hold small writes back. */
void socket_send_at_once(int fd);
/* Sets whether close() discards unsent data. By default the kernel goes on sending it for minutes,
 * so a message that the gateway has given up could still arrive. */
void socket_discard_at_close(int fd, bool discards);
