/* The WebSocket API: live data out, writes and commands in.
 *
 * libmicrohttpd only handles the HTTP request that opens a WebSocket. After that the connection
 * belongs to this folder, which runs in the same thread. Nothing may block there, so each client
 * has a buffer for what it has not read yet. A client that falls too far behind is disconnected,
 * and can resume without holding up the others.
 *
 *     socket_route.c      checks the handshake, and takes the connection from libmicrohttpd
 *     socket_server.c     owns the clients: reads their frames with wslay, pings and closes them
 *     socket_requests.c   turns a client's message into a request, and the answer into a result
 *     feed.c              sends each client the state, statuses and events that it has chosen
 *     socket.c            one client's output buffer
 *     stream.c            the bytes, plain or through TLS
 *
 * For example, a client has lost its connection after the event with seq 17, and reconnects to
 * /api/v1/ws?since=oven:17. The feed first sends a snapshot of the statuses and values. It keeps
 * the latest 4,096 events, and replays those of "oven" after 17. If some are no longer there, it
 * sends a "gap" message first. From then on the client gets each event at once, and changed values
 * at most every 100 ms. */
#include "http/websocket/socket_server.h"

#include "base/net.h"
#include "gateway/parse/parse.h"
#include "http/websocket/socket_requests.h"

#include <errno.h>
#include <stdio.h>

/* A client that never stops sending must not hold up the thread, so a turn reads only this much
 * from each. */
enum { READ_PER_TURN = 65536 };

struct client {
    struct socket socket;
    struct socket_server *server;
    struct MHD_UpgradeResponseHandle *handle;
    struct MHD_Connection *suspended;
    struct buffer early; /* bytes that came with the upgrade and have not been read yet */
    size_t read_budget;
    micros heard_at;
    bool pinged; /* since it was last heard */
};

struct socket_server {
    struct slot *slot;
    struct feed *feed;
    micros idle_limit;
    struct client *clients[SOCKET_LIMIT];
    size_t count;
    uint64_t dropped;
};

struct socket_server *socket_server_new(struct slot *slot, struct feed *feed, micros idle_limit)
{
    struct socket_server *server = xalloc(sizeof *server);
    *server = (struct socket_server){.slot = slot, .feed = feed, .idle_limit = idle_limit};
    return server;
}

void socket_server_free(struct socket_server *server)
{
    free(server);
}

/* Returns what recv() would. */
static ssize_t receive(struct client *client, uint8_t *bytes, size_t room)
{
    if (client->early.size) {
        size_t size = MIN(room, client->early.size);
        memcpy(bytes, client->early.data, size);
        buffer_consume(&client->early, size);
        return (ssize_t)size;
    }
    if (!client->read_budget && !stream_holds_input(&client->socket.stream)) {
        errno = EAGAIN;
        return -1;
    }
    return stream_receive(&client->socket.stream, bytes, room);
}

static ssize_t on_receive(wslay_event_context_ptr codec, uint8_t *bytes, size_t room, int flags,
                          void *context)
{
    (void)flags;
    struct client *client = context;
    ssize_t size = receive(client, bytes, room);
    if (size <= 0) {
        bool would_block = size < 0 && errno == EAGAIN;
        wslay_event_set_error(codec,
                              would_block ? WSLAY_ERR_WOULDBLOCK : WSLAY_ERR_CALLBACK_FAILURE);
        return -1;
    }
    client->read_budget -= MIN(client->read_budget, (size_t)size);
    client->heard_at = clock_now();
    client->pinged = false;
    return size;
}

/* Frames are gathered, so that many leave in one write. */
static ssize_t on_send(wslay_event_context_ptr codec, const uint8_t *bytes, size_t size, int flags,
                       void *context)
{
    (void)codec;
    (void)flags;
    struct client *client = context;
    buffer_add(&client->socket.out, bytes, size);
    return (ssize_t)size;
}

static void on_message(wslay_event_context_ptr codec,
                       const struct wslay_event_on_msg_recv_arg *message, void *context)
{
    (void)codec;
    struct client *client = context;
    if (wslay_is_ctrl_frame(message->opcode))
        return;
    const char *text = message->msg_length ? (const char *)message->msg : "";
    socket_request(&client->socket, client->server->slot, client->server->feed, text,
                   message->msg_length);
}

static void read_in(struct client *client)
{
    client->read_budget = READ_PER_TURN;
    if (wslay_event_recv(client->socket.codec) != 0)
        client->socket.broken = true;
}

static void subscribe_new_client(struct feed *feed, struct socket *socket, const json_t *choice)
{
    struct error error;
    if (feed_subscribe(feed, socket, choice, &error))
        return;
    socket_send_json(socket, json_pack("{ss so}", "type", "error", "error", error_to_json(&error)));
    wslay_event_queue_close(socket->codec, WSLAY_CODE_POLICY_VIOLATION, NULL, 0);
}

static void give_back(struct MHD_UpgradeResponseHandle *handle, struct MHD_Connection *suspended)
{
    if (handle)
        MHD_upgrade_action(handle, MHD_UPGRADE_ACTION_CLOSE);
    else
        MHD_resume_connection(suspended);
}

void socket_server_adopt(struct socket_server *server, const struct upgrade *upgrade)
{
    static const struct wslay_event_callbacks callbacks = {
        .recv_callback = on_receive, .send_callback = on_send, .on_msg_recv_callback = on_message};
    if (server->count == SOCKET_LIMIT) {
        give_back(upgrade->handle, upgrade->suspended);
        return;
    }
    struct client *client = xalloc(sizeof *client);
    *client = (struct client){
        .socket = {.stream = upgrade->stream, .ticket = upgrade->ticket, .access = upgrade->access},
        .server = server,
        .handle = upgrade->handle,
        .suspended = upgrade->suspended,
        .heard_at = clock_now()};
    if (wslay_event_context_server_init(&client->socket.codec, &callbacks, client) != 0)
        out_of_memory();
    wslay_event_config_set_max_recv_msg_length(client->socket.codec, PAYLOAD_LIMIT);
    snprintf(client->socket.address, sizeof client->socket.address, "%s", upgrade->address);
    socket_send_at_once(upgrade->stream.fd);
    if (upgrade->handshake)
        buffer_add_text(&client->socket.out, upgrade->handshake);
    server->clients[server->count++] = client;
    buffer_add(&client->early, upgrade->early, upgrade->early_size);
    subscribe_new_client(server->feed, &client->socket, upgrade->choice);
    read_in(client);
}

size_t socket_server_pollfds(const struct socket_server *server, struct pollfd *fds)
{
    for (size_t i = 0; i < server->count; i++) {
        const struct socket *socket = &server->clients[i]->socket;
        fds[i] = (struct pollfd){socket->stream.fd, POLLIN, 0};
        if (socket->blocked)
            fds[i].events |= POLLOUT;
    }
    return server->count;
}

void socket_server_read(struct socket_server *server, const struct pollfd *fds, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (fds[i].revents & POLLOUT)
            server->clients[i]->socket.blocked = false;
        if (fds[i].revents & ~POLLOUT)
            read_in(server->clients[i]);
    }
}

void socket_server_answer(struct socket_server *server, const struct notification *notification)
{
    for (size_t i = 0; i < server->count; i++)
        if (server->clients[i]->socket.ticket == notification->request->ticket)
            socket_answer(&server->clients[i]->socket, notification);
}

/* The last client takes the place of the one that is closed. */
static void close_client(struct socket_server *server, size_t index)
{
    struct client *client = server->clients[index];
    server->count--;
    server->clients[index] = server->clients[server->count];
    if (client->socket.too_slow)
        server->dropped++;
    feed_forget(server->feed, &client->socket);
    give_back(client->handle, client->suspended);
    wslay_event_context_free(client->socket.codec);
    buffer_free(&client->socket.out);
    buffer_free(&client->early);
    free(client);
}

/* An upgraded connection never times out by itself. A client that has been silent for the idle
 * limit is pinged, and is given as long again to answer. Returns when to look again. */
static micros keep_alive(struct client *client, micros now)
{
    micros ping_at = client->heard_at + client->server->idle_limit;
    micros close_at = ping_at + client->server->idle_limit;
    if (now < ping_at)
        return ping_at;
    if (!client->pinged) {
        wslay_event_queue_msg(client->socket.codec, &(struct wslay_event_msg){WSLAY_PING, NULL, 0});
        client->pinged = true;
    }
    if (now >= close_at)
        client->socket.broken = true;
    return close_at;
}

static bool is_finished(const struct socket *socket)
{
    /* Pongs do not pass through socket_send(), and pile up if a client pings and never reads. */
    bool flooded = socket->out.size > UPLOAD_LIMIT;
    return socket->broken || flooded || wslay_event_get_close_sent(socket->codec);
}

micros socket_server_flush(struct socket_server *server)
{
    micros now = clock_now();
    micros wake = NEVER;
    /* Backwards, because closing a client moves the last one. */
    for (size_t i = server->count; i-- > 0;) {
        struct client *client = server->clients[i];
        micros deadline = keep_alive(client, now);
        wake = MIN(wake, deadline);
        socket_flush(&client->socket);
        if (is_finished(&client->socket)) {
            close_client(server, i);
            wake = 0; /* for the daemon to finish closing it */
        }
    }
    return wake;
}

void socket_server_close_all(struct socket_server *server)
{
    for (size_t i = 0; i < server->count; i++)
        wslay_event_queue_close(server->clients[i]->socket.codec, WSLAY_CODE_GOING_AWAY, NULL, 0);
    socket_server_flush(server);
    while (server->count)
        close_client(server, 0);
}

size_t socket_server_count(const struct socket_server *server)
{
    return server->count;
}

uint64_t socket_server_dropped(const struct socket_server *server)
{
    return server->dropped;
}
