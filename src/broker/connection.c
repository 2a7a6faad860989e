/* The connection to an MQTT broker, for both the MQTT and the Sparkplug adapter.
 *
 * The two adapters publish different things, but have the same problems in staying connected.
 * Networks fail, and brokers differ: one has no MQTT 5, another no retained messages, and a third
 * silently discards what comes too fast. This folder deals with that once. An adapter provides a
 * `struct role` (role.h), a table of callbacks that say what to send and what to do with a message.
 *
 *     client_thread.c   the thread: waits for the socket and for the panels
 *     connection.c      one attempt after another; calls the role
 *       brokers.c         which broker is next, when, and with which capabilities (capabilities.c)
 *       watchdog.c        notices a packet that is never answered
 *       connect_error.c   says in words why an attempt has failed
 *       client.c          libmosquitto, with size_guard.c in front of it
 *       transport.c       name look-up, TCP and TLS (tls.c), without blocking
 *     rate.c            how fast a role may publish
 *
 * An attempt opens a transport, sends CONNECT and waits for the CONNACK. Any step may note a
 * connect error. drop() then ends the attempt, and brokers.c plans the next.
 *
 * For example, RabbitMQ 3.10 closes the socket when it gets a CONNECT of MQTT 5. connect_error.c
 * notes that as OBJECTION_HANGUP. brokers.c tries again at once with 3.1.1, and logs no failure.
 * The CONNACK comes, and the role's start() is told that this connection has no MQTT 5. When that
 * connection ends, the next attempt asks for MQTT 5 again, because the broker may have been
 * replaced. */
#include "broker/connection.h"

#include "broker/client.h"
#include "broker/connect_error.h"
#include "broker/watchdog.h"

#define CONNACK_TIMEOUT SECONDS(5)
/* How often the keep-alive and the time limits are checked when nothing else happens. */
#define CHECK_INTERVAL SECONDS(1)

enum { SESSION_PRESENT = 1 };

/* The state of one attempt to connect, and of the connection if it succeeds. */
struct attempt {
    struct transport *transport; /* NULL between attempts */
    struct client client;        /* has no library until the transport is open */
    micros opened_at;            /* when the CONNECT was sent */
    bool connected;
    bool ignored; /* the broker is alive, and has left a packet unanswered */
    bool is_shown_online;
    unsigned shown_version;    /* of the refusals that the status shows */
    micros read_paused_until;  /* the socket is not read before then */
    micros long_packet_at;     /* when a read last brought only a part of a packet */
    micros keep_alive_sent_at; /* when keep_alive() last sent its own request */
    struct connect_error connect_error;
};

struct connection {
    const struct broker_config *config;
    const struct role *role;
    void *session;
    struct brokers brokers;
    struct watchdog watchdog;
    struct attempt attempt;
    micros retry_at;
};

static void on_connect(struct mosquitto *client, void *context, int code, int flags,
                       const mosquitto_property *properties)
{
    struct connection *connection = context;
    struct capabilities capabilities = connection->brokers.asked;
    connect_error_note_connack(&connection->attempt.connect_error, code);
    if (code != 0)
        return;
    connection->attempt.connected = true;
    brokers_connected(&connection->brokers);
    capabilities_narrow(&capabilities, properties);
    connection->role->start(connection->session, client, &capabilities, flags & SESSION_PRESENT);
}

static void on_disconnect(struct mosquitto *client, void *context, int code)
{
    (void)client;
    struct connection *connection = context;
    connect_error_note_disconnect(&connection->attempt.connect_error, code);
}

static void on_subscribe(struct mosquitto *client, void *context, int mid, int count,
                         const int *granted)
{
    (void)client;
    struct connection *connection = context;
    connection->role->take_suback(connection->session, mid, granted, (size_t)count);
}

static void on_unsubscribe(struct mosquitto *client, void *context, int mid)
{
    (void)client;
    struct connection *connection = context;
    watchdog_note_answer(&connection->watchdog, mid);
    if (connection->role->take_unsuback)
        connection->role->take_unsuback(connection->session, mid);
}

static void on_publish(struct mosquitto *client, void *context, int mid, int code,
                       const mosquitto_property *properties)
{
    (void)client;
    (void)properties;
    struct connection *connection = context;
    connection->role->take_puback(connection->session, mid, code);
}

static void on_message(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message,
                       const mosquitto_property *properties)
{
    (void)client;
    struct connection *connection = context;
    if (connection->attempt.connected)
        connection->role->take_message(connection->session, message, properties);
}

static void set_callbacks(struct mosquitto *client)
{
    mosquitto_connect_v5_callback_set(client, on_connect);
    mosquitto_disconnect_callback_set(client, on_disconnect);
    mosquitto_subscribe_callback_set(client, on_subscribe);
    mosquitto_unsubscribe_callback_set(client, on_unsubscribe);
    mosquitto_publish_v5_callback_set(client, on_publish);
    mosquitto_message_v5_callback_set(client, on_message);
}

static void end_attempt(struct attempt *attempt)
{
    client_destroy(&attempt->client);
    transport_free(attempt->transport);
    *attempt = (struct attempt){0};
}

static void drop(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    micros now = clock_now();
    struct broker_failure failure = {.reason = attempt->connect_error.text,
                                     .was_connected = attempt->connected,
                                     .objection = attempt->connect_error.objection,
                                     .lasted = now - attempt->opened_at};
    const struct ending ending = {.has_sent_connect = attempt->client.library != NULL,
                                  .was_connected = attempt->connected,
                                  .ignored = attempt->ignored,
                                  .too_fast = attempt->connect_error.too_fast,
                                  .is_unreadable = attempt->connect_error.is_unreadable};
    failure.cause_is_known = connection->role->end(connection->session, &ending);
    if (attempt->connected)
        watchdog_note_end(&connection->watchdog, attempt->ignored, failure.cause_is_known);
    connection->retry_at = now + brokers_failed(&connection->brokers, &failure,
                                                connection->role->refused(connection->session));
    end_attempt(attempt);
}

struct connection *connection_new(struct slot *slot, const struct broker_config *config,
                                  const struct role *role, void *session)
{
    struct connection *connection = xalloc(sizeof *connection);
    *connection = (struct connection){.config = config, .role = role, .session = session};
    brokers_init(&connection->brokers, slot, config, role);
    mosquitto_lib_init();
    return connection;
}

void connection_free(struct connection *connection)
{
    brokers_destroy(&connection->brokers);
    end_attempt(&connection->attempt);
    mosquitto_lib_cleanup();
    free(connection);
}

static void send_connect(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    struct connect_error *connect_error = &attempt->connect_error;
    connect_error_note_result(connect_error, client_init(&attempt->client, attempt->transport,
                                                         &connection->brokers, connection));
    if (connect_error_is_set(connect_error))
        return;
    set_callbacks(attempt->client.library);
    struct will will = connection->role->will(connection->session);
    connect_error_note_result(connect_error,
                              client_connect(&attempt->client, &connection->brokers, &will));
    free(will.topic);
    buffer_free(&will.payload);
    attempt->opened_at = clock_now();
    connect_error->has_sent_connect = true;
}

static void check_transport(struct attempt *attempt)
{
    if (transport_state(attempt->transport) == TRANSPORT_HUNG_UP)
        connect_error_note_result(&attempt->connect_error, MOSQ_ERR_CONN_LOST);
    else if (transport_state(attempt->transport) == TRANSPORT_FAILED)
        connect_error_note(&attempt->connect_error, "%s", transport_failure(attempt->transport));
}

void connection_open_if_due(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    const struct brokers *brokers = &connection->brokers;
    if (attempt->client.library || (!attempt->transport && clock_now() < connection->retry_at))
        return;
    if (!attempt->transport) {
        const struct broker *broker = brokers_current(brokers);
        attempt->connect_error =
            (struct connect_error){.uses_tls = broker->tls, .version5 = brokers->asked.version5};
        attempt->transport =
            transport_new(connection->config, broker, brokers->skipped[brokers->current]);
    }
    transport_advance(attempt->transport);
    check_transport(attempt);
    if (transport_state(attempt->transport) == TRANSPORT_OPEN)
        send_connect(connection);
    if (connect_error_is_set(&attempt->connect_error))
        drop(connection);
}

struct pollfd connection_pollfd(const struct connection *connection, micros *wake)
{
    const struct attempt *attempt = &connection->attempt;
    if (!attempt->transport) {
        *wake = MIN(*wake, connection->retry_at);
        return (struct pollfd){.fd = -1};
    }
    struct pollfd fd = transport_pollfd(attempt->transport, wake);
    micros now = clock_now();
    *wake = MIN(*wake, now + CHECK_INTERVAL);
    if (now < attempt->read_paused_until) {
        *wake = MIN(*wake, attempt->read_paused_until);
        fd.events &= ~POLLIN;
    }
    return fd;
}

static void read_packets(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    const struct role *role = connection->role;
    size_t packets;
    connect_error_note_result(&attempt->connect_error, client_read(&attempt->client, &packets));
    check_transport(attempt);
    bool is_inside_packet = size_guard_is_inside_packet(&attempt->client.guard);
    if (is_inside_packet && !packets)
        attempt->long_packet_at = clock_now();
    if (attempt->connected && role->note_long_message && is_inside_packet)
        role->note_long_message(connection->session);
    micros next_batch_at = role->end_batch(connection->session);
    /* A single packet is no sign of load, so the next one is read without a pause. */
    attempt->read_paused_until = packets > 1 ? next_batch_at : 0;
}

/* Returns whether the library had been holding packets back, and now has room for more. */
static bool write_packets(struct attempt *attempt)
{
    bool was_full = mosquitto_want_write(attempt->client.library);
    connect_error_note_result(&attempt->connect_error, client_write(&attempt->client));
    return was_full && !mosquitto_want_write(attempt->client.library);
}

/* On a slow link one message can take longer than the keep-alive, and the answer to a ping waits
 * behind it. The library would give up then, and a retained message would come again with each new
 * connection. So while such a message is arriving, the library's check is skipped: the bytes show
 * that the broker is alive. A harmless UNSUBSCRIBE shows the broker that the gateway is alive
 * too. */
static void keep_alive(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    micros now = clock_now();
    micros interval = SECONDS(connection->config->keepalive_s) / 2;
    if (!attempt->long_packet_at || now - attempt->long_packet_at > interval) {
        connect_error_note_result(&attempt->connect_error,
                                  mosquitto_loop_misc(attempt->client.library));
    } else if (now - attempt->keep_alive_sent_at > interval / 2) {
        attempt->keep_alive_sent_at = now;
        mosquitto_unsubscribe(attempt->client.library, NULL, UNUSED_FILTER);
    }
}

static void move_bytes(struct connection *connection, short ready)
{
    struct attempt *attempt = &connection->attempt;
    struct connect_error *connect_error = &attempt->connect_error;
    if (ready & ~POLLOUT)
        read_packets(connection);
    if (!connect_error_is_set(connect_error) && attempt->connected)
        keep_alive(connection);
    if (!connect_error_is_set(connect_error))
        write_packets(attempt);
}

static void check_times(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    micros now = clock_now();
    if (!attempt->connected) {
        if (now - attempt->opened_at > CONNACK_TIMEOUT)
            connect_error_note(&attempt->connect_error, "no answer in 5 s");
        return;
    }
    micros since = connection->role->waits_since(connection->session);
    attempt->ignored = watchdog_check(&connection->watchdog, attempt->client.library, since);
    if (attempt->ignored)
        connect_error_note(&attempt->connect_error,
                           "it discards messages, which are denied or come too fast");
    if (since != NEVER &&
        now - MAX(since, attempt->long_packet_at) > 2 * SECONDS(connection->config->keepalive_s))
        connect_error_note(&attempt->connect_error, "it stopped acknowledging messages");
    const char *reason_to_abort = connection->role->reason_to_abort
                                      ? connection->role->reason_to_abort(connection->session)
                                      : NULL;
    if (reason_to_abort)
        connect_error_note(&attempt->connect_error, "%s", reason_to_abort);
}

static void show_status(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    unsigned version = connection->role->refused_version(connection->session);
    if (attempt->is_shown_online ? attempt->shown_version == version
                                 : !connection->role->is_listening(connection->session))
        return;
    attempt->is_shown_online = true;
    attempt->shown_version = version;
    brokers_show_online(&connection->brokers, connection->role->refused(connection->session));
}

micros connection_serve(struct connection *connection, short ready)
{
    struct attempt *attempt = &connection->attempt;
    if (!attempt->client.library)
        return NEVER;
    move_bytes(connection, ready);
    if (!connect_error_is_set(&attempt->connect_error))
        check_times(connection);
    if (connect_error_is_set(&attempt->connect_error))
        drop(connection);
    if (!attempt->connected)
        return NEVER;
    micros wake = connection->role->serve(connection->session);
    bool has_new_room = write_packets(attempt);
    show_status(connection);
    return has_new_room || connect_error_is_set(&attempt->connect_error) ? 0 : wake;
}

bool connection_is_up(const struct connection *connection)
{
    return connection->attempt.connected;
}

void connection_close(struct connection *connection)
{
    struct attempt *attempt = &connection->attempt;
    int code = connection->brokers.asked.version5 ? connection->role->leaving_code : 0;
    mosquitto_disconnect_v5(attempt->client.library, code, NULL);
    client_write(&attempt->client);
    transport_finish(attempt->transport);
}

void connection_move_on(struct connection *connection, const char *reason)
{
    connect_error_note(&connection->attempt.connect_error, "%s", reason);
    connection_close(connection);
    drop(connection);
}

size_t connection_broker(const struct connection *connection)
{
    return connection->brokers.current;
}
