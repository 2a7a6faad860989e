#include "http/websocket/socket.h"

#include "base/json.h"
#include "base/log.h"

#include <errno.h>

enum { BACKLOG_LIMIT = 1 << 20, IDLE_BUFFER = 16384 };

static void write_out(struct socket *socket)
{
    if (socket->out.size) {
        ssize_t sent = stream_send(&socket->stream, socket->out.data, socket->out.size);
        if (sent >= 0)
            buffer_consume(&socket->out, (size_t)sent);
        else if (errno != EAGAIN)
            socket->broken = true;
    }
    socket->blocked = socket->out.size > 0;
    if (socket->blocked)
        return;
    socket->allowance = 0;
    if (socket->out.capacity > IDLE_BUFFER)
        buffer_free(&socket->out);
}

void socket_send(struct socket *socket, const char *text)
{
    struct wslay_event_msg message = {WSLAY_TEXT_FRAME, (const uint8_t *)text, strlen(text)};
    if (socket->broken)
        return;
    /* One large message, such as a snapshot, does not count against the limit. Only what piles up
     * behind it shows that the client is slow. */
    if (!socket->allowance && message.msg_length > IDLE_BUFFER)
        socket->allowance = message.msg_length;
    if (socket->out.size > BACKLOG_LIMIT + socket->allowance) {
        log_warning("http", "dropped a WebSocket client that does not keep up");
        socket->too_slow = true;
        socket->broken = true;
        return;
    }
    wslay_event_queue_msg(socket->codec, &message);
    wslay_event_send(socket->codec);
    if (!socket->blocked && socket->out.size > IDLE_BUFFER / 2)
        write_out(socket);
}

void socket_send_json(struct socket *socket, json_t *json)
{
    char *text = json_print(json);
    socket_send(socket, text);
    free(text);
    json_decref(json);
}

void socket_flush(struct socket *socket)
{
    wslay_event_send(socket->codec);
    if (!socket->blocked)
        write_out(socket);
}
