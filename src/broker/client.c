#include "broker/client.h"

#include "broker/library.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum {
    SESSION_EXPIRY_S = 7 * 24 * 3600,
    RECEIVE_MAXIMUM = 1000,
    PACKETS_PER_TURN = 1024,
    CHUNKS_PER_TURN = 64,
    CHUNK_SIZE = 16384,
};

int client_init(struct client *client, struct transport *transport, const struct brokers *brokers,
                void *context)
{
    const struct broker_config *config = brokers->config;
    *client = (struct client){
        .library = mosquitto_new(config->client_id, !brokers->role->keeps_session, context),
        .transport = transport,
        .fd = -1,
        .guard = {brokers->role->name, brokers->asked.version5},
    };
    if (!client->library)
        return MOSQ_ERR_ERRNO;
    mosquitto_int_option(client->library, MOSQ_OPT_PROTOCOL_VERSION,
                         brokers->asked.version5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
    mosquitto_int_option(client->library, MOSQ_OPT_RECEIVE_MAXIMUM, RECEIVE_MAXIMUM);
    return mosquitto_username_pw_set(client->library, config->username, config->password);
}

void client_destroy(struct client *client)
{
    if (!client->library)
        return;
    mosquitto_destroy(client->library);
    if (client->fd >= 0)
        close(client->fd);
    size_guard_destroy(&client->guard);
    buffer_free(&client->received);
}

/* Gives the library the properties for its CONNECT. Only its blocking connect takes properties.
 * Without a host, that call keeps them and returns at once, and the asynchronous connect then sends
 * them.
 *
 * An expiry of 0 is the default, but ThingsBoard refuses a Sparkplug node that leaves it out.
 *
 * No maximum packet size is set, because a broker would drop a larger message without telling
 * anyone. size_guard.c deals with such messages instead. */
static void leave_properties(struct mosquitto *library, uint32_t expiry_s)
{
    mosquitto_property *properties = NULL;
    mosquitto_property_add_int32(&properties, MQTT_PROP_SESSION_EXPIRY_INTERVAL, expiry_s);
    mosquitto_connect_bind_v5(library, NULL, 0, 0, NULL, properties);
    mosquitto_property_free_all(&properties);
}

static void close_keeping_errno(int fd)
{
    int cause = errno;
    close(fd);
    errno = cause;
}

/* The library cannot be given a socket. So it is made to open one, which replace_socket() then
 * replaces. It connects to a port of our own that is closed again at once. Nothing is sent there:
 * while the library believes that it has a thread, it only queues its CONNECT. */
static int open_placeholder(struct mosquitto *library, int keepalive_s)
{
    unsigned port;
    int listener = socket_listen_on_loopback(&port);
    if (listener < 0)
        return MOSQ_ERR_ERRNO;
    mosquitto_threaded_set(library, true);
    int result = mosquitto_connect_async(library, "127.0.0.1", (int)port, keepalive_s);
    mosquitto_threaded_set(library, false);
    close_keeping_errno(listener);
    return result;
}

static int replace_socket(struct client *client)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
        return MOSQ_ERR_ERRNO;
    client->fd = ends[0];
    bool ok = dup3(ends[1], mosquitto_socket(client->library), O_CLOEXEC) >= 0;
    close_keeping_errno(ends[1]);
    return ok ? MOSQ_ERR_SUCCESS : MOSQ_ERR_ERRNO;
}

int client_connect(struct client *client, const struct brokers *brokers, const struct will *will)
{
    int result = mosquitto_will_set(client->library, will->topic, (int)will->payload.size,
                                    will->payload.data, brokers->asked.qos,
                                    will->retain && brokers->asked.retain);
    if (brokers->asked.version5)
        leave_properties(client->library, brokers->role->keeps_session ? SESSION_EXPIRY_S : 0);
    if (!result)
        result = open_placeholder(client->library, brokers->config->keepalive_s);
    return result ? result : replace_socket(client);
}

/* Each call of the library reads one packet, and leaves EAGAIN in errno when there is none. */
static int drain_pair(struct client *client, size_t *packets)
{
    for (;; ++*packets) {
        errno = 0;
        int result = mosquitto_loop_read(client->library, 1);
        if (result || errno == EAGAIN || mosquitto_socket(client->library) < 0)
            return result;
    }
}

/* Returns MOSQ_ERR_SUCCESS also if the transport has failed. The caller sees that in
 * transport_state(). */
static int receive_chunk(struct client *client, bool *has_more)
{
    struct buffer chunk = {0};
    *has_more = transport_receive(client->transport, &chunk);
    bool ok = size_guard_pass(&client->guard, chunk.data, chunk.size, &client->received);
    buffer_free(&chunk);
    return ok ? MOSQ_ERR_SUCCESS : MOSQ_ERR_PROTOCOL;
}

static int feed_library(struct client *client, size_t *packets)
{
    struct buffer *received = &client->received;
    int result = MOSQ_ERR_SUCCESS;
    while (!result && received->size) {
        ssize_t sent = send(client->fd, received->data, received->size, MSG_NOSIGNAL);
        if (sent < 0)
            return MOSQ_ERR_ERRNO;
        buffer_consume(received, (size_t)sent);
        result = drain_pair(client, packets);
    }
    return result;
}

int client_read(struct client *client, size_t *packets)
{
    int result = MOSQ_ERR_SUCCESS;
    bool has_more = true;
    *packets = 0;
    for (int i = 0; !result && has_more && i < CHUNKS_PER_TURN && *packets < PACKETS_PER_TURN;
         i++) {
        result = receive_chunk(client, &has_more);
        if (!result)
            result = feed_library(client, packets);
    }
    return result;
}

int client_write(struct client *client)
{
    uint8_t bytes[CHUNK_SIZE];
    transport_send(client->transport, NULL, 0);
    while (!transport_is_congested(client->transport)) {
        bool is_held_back = mosquitto_want_write(client->library);
        int result = is_held_back ? mosquitto_loop_write(client->library, 1) : MOSQ_ERR_SUCCESS;
        if (result)
            return result;
        ssize_t got = recv(client->fd, bytes, sizeof bytes, 0);
        if (got <= 0)
            break;
        transport_send(client->transport, bytes, (size_t)got);
        if (got < (ssize_t)sizeof bytes && !is_held_back)
            break;
    }
    return MOSQ_ERR_SUCCESS;
}
