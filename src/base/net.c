#include "base/net.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <unistd.h>

bool endpoint_parse(const char *text, unsigned default_port, struct endpoint *endpoint,
                    struct error *error)
{
    const char *host = text;
    size_t size = strcspn(host, ":/@ ");
    const char *rest = host + size;
    if (text[0] == '[') {
        host = text + 1;
        size = strcspn(host, "]");
        rest = host[size] == ']' ? host + size + 1 : host + size;
    }
    unsigned long port = default_port;
    bool has_port = rest[0] == ':' && rest[1] >= '0' && rest[1] <= '9';
    if (has_port) {
        char *end;
        port = strtoul(rest + 1, &end, 10);
        rest = end;
    }
    bool host_fits = size > 0 && size < sizeof endpoint->host;
    bool port_fits = (has_port || default_port) && port <= 65535;
    bool nothing_follows = *rest == '\0' || strcmp(rest, "/") == 0;
    if (!host_fits || !port_fits || !nothing_follows)
        return FAIL(error, ERROR_BAD_VALUE,
                    "expected a host and a port up to 65535, such as 127.0.0.1:8080 or [::1]:8080");
    snprintf(endpoint->host, sizeof endpoint->host, "%.*s", (int)size, host);
    endpoint->port = (unsigned)port;
    return true;
}

bool endpoint_resolve(const struct endpoint *endpoint, struct addrinfo **addresses,
                      struct error *error)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    char port[12];
    snprintf(port, sizeof port, "%u", endpoint->port);
    int result = getaddrinfo(endpoint->host, port, &hints, addresses);
    return result == 0 ||
           FAIL(error, ERROR_OFFLINE, "its host name cannot be found (%s); check %s",
                result == EAI_SYSTEM ? errno_text(errno) : gai_strerror(result),
                result == EAI_AGAIN ? "the network and its name servers" : "the name");
}

bool host_is_loopback(const char *host)
{
    struct in_addr v4;
    struct in6_addr v6;
    if (inet_pton(AF_INET, host, &v4) == 1)
        return ntohl(v4.s_addr) >> 24 == 127;
    if (inet_pton(AF_INET6, host, &v6) == 1)
        return memcmp(&v6, &in6addr_loopback, sizeof v6) == 0;
    return strcasecmp(host, "localhost") == 0;
}

static int listen_on(const struct addrinfo *address)
{
    int on = 1;
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

static unsigned bound_port(int fd)
{
    struct sockaddr_in6 address = {0}; /* the port is at the same place for IPv4 */
    socklen_t size = sizeof address;
    getsockname(fd, (struct sockaddr *)&address, &size);
    return ntohs(address.sin6_port);
}

int socket_listen_on_loopback(unsigned *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int fd = listen_on(&(struct addrinfo){.ai_family = AF_INET,
                                          .ai_addr = (struct sockaddr *)&address,
                                          .ai_addrlen = sizeof address});
    *port = fd >= 0 ? bound_port(fd) : 0;
    return fd;
}

int endpoint_listen(struct endpoint *endpoint, const struct addrinfo *addresses,
                    struct error *error)
{
    /* "localhost" has two addresses, and most clients try IPv4. */
    const struct addrinfo *chosen = addresses;
    while (chosen->ai_family != AF_INET && chosen->ai_next)
        chosen = chosen->ai_next;
    int fd = listen_on(chosen);
    if (fd < 0)
        error_set(error, ERROR_SYSTEM, "cannot listen on %s:%u: %s; choose another address or port",
                  endpoint->host, endpoint->port, errno_text(errno));
    else
        endpoint->port = bound_port(fd);
    return fd;
}

void socket_send_at_once(int fd)
{
    int on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

void socket_discard_at_close(int fd, bool discards)
{
    const struct linger linger = {.l_onoff = discards};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &linger, sizeof linger);
}
