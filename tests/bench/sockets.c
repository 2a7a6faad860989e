/* WebSocket clients that read everything and look at none of it. */
#include "driver.h"

#include <arpa/inet.h>
#include <unistd.h>

enum { MOST = 64 };

struct sockets {
    struct worker worker;
    struct pollfd fds[1 + MOST];
    int count;
    json_int_t bytes;
};

static void *run(void *context)
{
    struct sockets *sockets = context;
    while (!worker_stopping(&sockets->worker)) {
        worker_wait(&sockets->worker, sockets->fds, (nfds_t)sockets->count + 1, NEVER);
        for (struct pollfd *client = sockets->fds + 1; client <= sockets->fds + sockets->count;
             client++) {
            ssize_t size = client->revents ? recv(client->fd, NULL, 1 << 20, MSG_TRUNC) : 0;
            sockets->bytes += MAX(size, 0);
            if (client->revents && size <= 0)
                client->fd = -1;
        }
    }
    return NULL;
}

struct sockets *sockets_open(int port, int count)
{
    static const char request[] =
        "GET /api/v1/ws HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: "
        "Upgrade\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
    struct sockaddr_in address = {AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}};
    struct sockets *sockets = xalloc(sizeof *sockets);
    for (sockets->count = 0; sockets->count < MIN(count, MOST); sockets->count++) {
        int fd = socket(AF_INET, SOCK_STREAM, 0);
        if (connect(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
            write(fd, request, strlen(request)) < 0)
            abort();
        sockets->fds[1 + sockets->count] = (struct pollfd){fd, POLLIN, 0};
    }
    worker_init(&sockets->worker, "sockets");
    worker_start(&sockets->worker, run, sockets);
    return sockets;
}

int sockets_close(struct sockets *sockets, json_int_t *bytes)
{
    int connected = 0;
    worker_stop(&sockets->worker);
    for (int i = 1; i <= sockets->count; i++)
        connected += sockets->fds[i].fd >= 0;
    *bytes += sockets->bytes;
    free(sockets);
    return connected;
}
