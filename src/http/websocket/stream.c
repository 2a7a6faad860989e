#include "http/websocket/stream.h"

#include <errno.h>
#include <sys/socket.h>

static ssize_t as_system_call(ssize_t result)
{
    if (result >= 0)
        return result;
    errno = result == GNUTLS_E_AGAIN || result == GNUTLS_E_INTERRUPTED ? EAGAIN : EPROTO;
    return -1;
}

ssize_t stream_receive(struct stream *stream, void *bytes, size_t room)
{
    if (!stream->tls)
        return recv(stream->fd, bytes, room, MSG_DONTWAIT);
    return as_system_call(gnutls_record_recv(stream->tls, bytes, room));
}

bool stream_holds_input(const struct stream *stream)
{
    return stream->tls && gnutls_record_check_pending(stream->tls) > 0;
}

static ssize_t send_record(struct stream *stream, const void *bytes, size_t size)
{
    /* Without bytes, the library goes on with the record that it has begun. */
    ssize_t sent = stream->is_mid_record ? gnutls_record_send(stream->tls, NULL, 0)
                                         : gnutls_record_send(stream->tls, bytes, size);
    stream->is_mid_record = sent < 0;
    return as_system_call(sent);
}

ssize_t stream_send(struct stream *stream, const void *bytes, size_t size)
{
    if (!stream->tls)
        return send(stream->fd, bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
    size_t taken = 0;
    while (taken < size) {
        ssize_t sent = send_record(stream, (const char *)bytes + taken, size - taken);
        if (sent <= 0)
            return taken ? (ssize_t)taken : sent;
        taken += (size_t)sent;
    }
    return (ssize_t)taken;
}
