#include "broker/transport.h"

#include "broker/tls.h"
#include "link/dial.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

#define HANDSHAKE_TIMEOUT SECONDS(10)

enum { CHUNK_SIZE = 16384 };

struct transport {
    enum transport_state state;
    struct error failure;
    struct task *dial; /* until there is a socket */
    int fd;
    struct tls *tls; /* or NULL */
    micros handshake_deadline;
    struct buffer unsent;
    int send_errno;
};

struct transport *transport_new(const struct broker_config *config, const struct broker *broker,
                                unsigned skipped)
{
    struct transport *transport = xalloc(sizeof *transport);
    transport->fd = -1;
    if (broker->tls)
        transport->tls = tls_new(config, broker->endpoint.host, &transport->failure);
    if (!broker->tls || transport->tls)
        transport->dial = dial_start(&broker->endpoint, skipped, &transport->failure);
    transport->state = transport->dial ? TRANSPORT_OPENING : TRANSPORT_FAILED;
    return transport;
}

void transport_free(struct transport *transport)
{
    if (!transport)
        return;
    task_release(transport->dial);
    if (transport->fd >= 0)
        close(transport->fd);
    tls_free(transport->tls);
    buffer_free(&transport->unsent);
    free(transport);
}

enum transport_state transport_state(const struct transport *transport)
{
    return transport->state;
}

const char *transport_failure(const struct transport *transport)
{
    return transport->failure.message;
}

bool transport_is_congested(const struct transport *transport)
{
    return transport->unsent.size > 0;
}

struct pollfd transport_pollfd(const struct transport *transport, micros *wake)
{
    if (transport->dial)
        return (struct pollfd){.fd = task_fd(transport->dial), .events = POLLIN};
    if (transport->state == TRANSPORT_OPENING)
        *wake = MIN(*wake, transport->handshake_deadline);
    if (transport_is_congested(transport))
        return (struct pollfd){.fd = transport->fd, .events = POLLIN | POLLOUT};
    return (struct pollfd){.fd = transport->fd, .events = POLLIN};
}

void transport_send(struct transport *transport, const uint8_t *bytes, size_t size)
{
    struct buffer *unsent = &transport->unsent;
    if (transport->tls) {
        if (size)
            tls_encrypt(transport->tls, bytes, size);
        tls_take_output(transport->tls, unsent);
    } else {
        buffer_add(unsent, bytes, size);
    }
    if (!unsent->size)
        return;
    ssize_t sent = send(transport->fd, unsent->data, unsent->size, MSG_NOSIGNAL);
    /* The failure is left for transport_receive() to report, after what the broker has said. */
    if (sent < 0 && errno != EAGAIN && errno != EINTR && !transport->send_errno)
        transport->send_errno = errno;
    buffer_consume(unsent, (size_t)MAX(sent, 0));
}

static void note_end(struct transport *transport, int cause)
{
    bool has_hung_up = !cause || cause == ECONNRESET || cause == EPIPE;
    transport->state = has_hung_up ? TRANSPORT_HUNG_UP : TRANSPORT_FAILED;
    error_set(&transport->failure, ERROR_OFFLINE, "%s", errno_text(cause));
}

bool transport_receive(struct transport *transport, struct buffer *out)
{
    uint8_t bytes[CHUNK_SIZE];
    if (transport->state > TRANSPORT_OPEN)
        return false;
    ssize_t got = recv(transport->fd, bytes, sizeof bytes, 0);
    if (got <= 0) {
        int cause = got < 0 ? errno : 0;
        if (transport->send_errno || (cause != EAGAIN && cause != EINTR))
            note_end(transport, transport->send_errno ? transport->send_errno : cause);
        return false;
    }
    /* Mosquitto holds a small message back until TCP has acknowledged the one before, and the
     * kernel may delay that acknowledgement by 40 ms. This option sends it at once. */
    int on = 1;
    setsockopt(transport->fd, IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
    if (!transport->tls)
        buffer_add(out, bytes, (size_t)got);
    else if (!tls_decrypt(transport->tls, bytes, (size_t)got, out, &transport->failure))
        transport->state = TRANSPORT_FAILED;
    return got == sizeof bytes;
}

static void shake_hands(struct transport *transport)
{
    /* In MQTT the client sends first, so any data that comes during the handshake is discarded. */
    struct buffer early = {0};
    while (transport_receive(transport, &early) && !tls_is_ready(transport->tls))
        buffer_truncate(&early, 0);
    buffer_free(&early);
    transport_send(transport, NULL, 0); /* after a failure, this sends the TLS alert */
    if (transport->state != TRANSPORT_OPENING)
        return;
    if (tls_is_ready(transport->tls)) {
        transport->state = TRANSPORT_OPEN;
    } else if (clock_now() >= transport->handshake_deadline) {
        transport->state = TRANSPORT_FAILED;
        error_set(&transport->failure, ERROR_TIMEOUT,
                  "no answer to TLS in 10 s; check that a broker with TLS runs there");
    }
}

static void take_socket(struct transport *transport)
{
    transport->fd = dial_take_socket(transport->dial, &transport->failure);
    task_release(transport->dial);
    transport->dial = NULL;
    transport->handshake_deadline = clock_now() + HANDSHAKE_TIMEOUT;
    if (transport->fd < 0) {
        transport->state = TRANSPORT_FAILED;
        return;
    }
    socket_discard_at_close(transport->fd, true);
    if (!transport->tls)
        transport->state = TRANSPORT_OPEN;
    else if (!tls_decrypt(transport->tls, NULL, 0, &(struct buffer){0}, &transport->failure))
        transport->state = TRANSPORT_FAILED;
}

void transport_advance(struct transport *transport)
{
    if (transport->dial && task_result(transport->dial))
        take_socket(transport);
    if (!transport->dial && transport->state == TRANSPORT_OPENING)
        shake_hands(transport);
}

void transport_finish(struct transport *transport)
{
    if (transport->tls)
        tls_shut_down(transport->tls);
    transport_send(transport, NULL, 0);
    socket_discard_at_close(transport->fd, false);
}
