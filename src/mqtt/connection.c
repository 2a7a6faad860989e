/* One connection to one broker. libmosquitto's own loop never connects if the broker is down at
 * start and ends silently on a TLS error, so it is driven from here; each attempt gets a new
 * client, so that nothing is left in its queue. */
#include "base/json.h"
#include "mqtt/client.h"

#include <errno.h>
#include <mqtt_protocol.h>
#include <netinet/tcp.h>
#include <stdio.h>

#define CONNECT_TIMEOUT SECONDS(5)
/* Waking a serial thread costs far more than a value does. When messages come in batches, the next
 * batch is left to grow, and for longer the more threads the last one woke. */
#define REST_PER_PANEL 400
#define LONGEST_REST MILLISECONDS(30)

enum {
    SESSION_EXPIRY_S = 7 * 24 * 3600,
    RECEIVE_MAXIMUM = 1000,
    PACKET_LIMIT = 16 << 20, /* the broker drops larger messages instead of sending them */
    READS_PER_TURN = 1024,
};

static const struct broker *current_broker(const struct mqtt *mqtt)
{
    return &mqtt->config.brokers[mqtt->broker];
}

/* The first trouble is the cause; what follows is its echo. */
static PRINTF(2, 3) void note_trouble(struct mqtt *mqtt, const char *format, ...);

static void note_trouble(struct mqtt *mqtt, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!*mqtt->session.trouble)
        vsnprintf(mqtt->session.trouble, sizeof mqtt->session.trouble, format, arguments);
    va_end(arguments);
}

/* While TLS starts, the library swallows the socket's error, and a broker's reset can overtake the
 * alert that says why. */
static void note_hangup_in_tls(struct mqtt *mqtt)
{
    if (!mqtt->session.connected && current_broker(mqtt)->tls)
        note_trouble(mqtt, "the connection was refused or closed; check that a broker with TLS "
                           "runs there, and whether it needs a client certificate");
}

static void note_result(struct mqtt *mqtt, int result)
{
    if (result == MOSQ_ERR_PROTOCOL || result == MOSQ_ERR_CONN_LOST ||
        (result == MOSQ_ERR_ERRNO && (errno == ECONNRESET || errno == EPIPE)))
        note_hangup_in_tls(mqtt);
    if (result == MOSQ_ERR_ERRNO)
        note_trouble(mqtt, "%s", errno_text(errno));
    else if (result == MOSQ_ERR_EAI)
        note_trouble(mqtt, "its host name cannot be found");
    else if (result == MOSQ_ERR_KEEPALIVE)
        note_trouble(mqtt, "it stopped answering");
    else if (result != MOSQ_ERR_SUCCESS)
        note_trouble(mqtt, "%s", mosquitto_strerror(result));
    if (!mqtt->session.connected &&
        (result == MOSQ_ERR_PROTOCOL || result == MOSQ_ERR_MALFORMED_PACKET) &&
        !current_broker(mqtt)->tls)
        mqtt->lacks_version5[mqtt->broker] = mqtt->session.version5;
}

static void on_log(struct mosquitto *client, void *context, int level, const char *text)
{
    (void)client;
    if (level == MOSQ_LOG_ERR && current_broker(context)->tls)
        note_trouble(
            context,
            "TLS failed (%s); check that ca_file signs the broker's certificate, that this names "
            "the host in \"url\", and any client certificate",
            text);
}

static void refused(struct mqtt *mqtt, int code)
{
    bool by_login = code == CONNACK_REFUSED_BAD_USERNAME_PASSWORD ||
                    code == CONNACK_REFUSED_NOT_AUTHORIZED ||
                    code == MQTT_RC_BAD_USERNAME_OR_PASSWORD || code == MQTT_RC_NOT_AUTHORIZED;
    if (code == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION || code == CONNACK_REFUSED_PROTOCOL_VERSION)
        mqtt->lacks_version5[mqtt->broker] = mqtt->session.version5;
    note_trouble(mqtt, "it refused the connection: %s%s",
                 code < 0x80 ? mosquitto_connack_string(code) : mosquitto_reason_string(code),
                 by_login ? "; check \"username\" and \"password\"" : "");
}

static void on_connect(struct mosquitto *client, void *context, int code, int flags,
                       const mosquitto_property *properties)
{
    (void)client;
    (void)flags;
    struct mqtt *mqtt = context;
    const char *url = current_broker(mqtt)->url;
    uint8_t has_marks = mqtt->session.version5;
    if (code != 0) {
        refused(mqtt, code);
        return;
    }
    mosquitto_property_read_byte(properties, MQTT_PROP_SUBSCRIPTION_ID_AVAILABLE, &has_marks,
                                 false);
    mqtt->session.marks_messages = has_marks;
    mqtt->session.connected = true;
    json_object_clear(mqtt->logged);
    log_info("mqtt", "connected to %s with MQTT %s", url, mqtt->session.version5 ? "5" : "3.1.1");
    gateway_set_part(mqtt->gateway, PART_BROKER,
                     json_pack("{ss ss sn}", "status", "online", "url", url, "reason"));
    outbound_start(mqtt);
}

static void on_disconnect(struct mosquitto *client, void *context, int code)
{
    (void)client;
    if (code == MQTT_RC_SESSION_TAKEN_OVER)
        note_trouble(context,
                     "another client has the same client_id; give each gateway its own \"name\"");
    else if (code >= 0x80)
        note_trouble(context, "it ended the connection: %s", mosquitto_reason_string(code));
    else
        note_result(context, code);
}

static void on_subscribe(struct mosquitto *client, void *context, int mid, int count,
                         const int *granted)
{
    (void)client;
    (void)mid;
    ((struct mqtt *)context)->session.subscribed = true;
    for (int i = 0; i < count; i++)
        if (granted[i] >= 0x80)
            log_error("mqtt", "the broker refused a subscription; check its access list");
}

static void on_publish(struct mosquitto *client, void *context, int mid, int code,
                       const mosquitto_property *properties)
{
    (void)client;
    (void)properties;
    if (code >= 0x80)
        log_error("mqtt", "the broker refused a message: %s; check its access list",
                  mosquitto_reason_string(code));
    outbound_acked(context, mid);
}

static void on_message(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message,
                       const mosquitto_property *properties)
{
    (void)client;
    struct mqtt *mqtt = context;
    bool marked = mqtt->session.marks_messages;
    uint32_t mark = 0;
    mosquitto_property_read_varint(properties, MQTT_PROP_SUBSCRIPTION_IDENTIFIER, &mark, false);
    struct arrival arrival = {message->topic, message->payload ? message->payload : "",
                              (size_t)message->payloadlen, marked ? RETENTION_NONE : RETENTION_KEPT,
                              message->retain};
    if (message->retain)
        arrival.retention = mark == MARK_LIVE ? RETENTION_KEPT : RETENTION_HANDED_OVER;
    inbound_message(mqtt, &arrival);
}

static int no_passphrase(char *buffer, int size, int writing, void *context)
{
    (void)buffer;
    (void)size;
    (void)writing;
    (void)context;
    return 0;
}

static int configure(struct mqtt *mqtt, struct mosquitto *client)
{
    const struct mqtt_config *config = &mqtt->config;
    char *topic = gateway_status_topic(mqtt);
    mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                         mqtt->session.version5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_int_option(client, MOSQ_OPT_RECEIVE_MAXIMUM, RECEIVE_MAXIMUM);
    mosquitto_connect_v5_callback_set(client, on_connect);
    mosquitto_disconnect_callback_set(client, on_disconnect);
    mosquitto_subscribe_callback_set(client, on_subscribe);
    mosquitto_publish_v5_callback_set(client, on_publish);
    mosquitto_message_v5_callback_set(client, on_message);
    int result = mosquitto_will_set(client, topic, (int)strlen("offline"), "offline", 1, true);
    free(topic);
    if (!result)
        result = mosquitto_username_pw_set(client, config->username, config->password);
    if (result || !current_broker(mqtt)->tls)
        return result;
    /* Only with TLS, since it makes every packet format a line. */
    mosquitto_log_callback_set(client, on_log);
    return mosquitto_tls_set(client, config->ca_file, config->ca_file ? NULL : "/etc/ssl/certs",
                             config->cert_file, config->key_file, no_passphrase);
}

/* Only the blocking connect takes properties. Without a host it keeps them and returns at once,
 * and the asynchronous connect then sends them. */
static void leave_properties(struct mosquitto *client)
{
    mosquitto_property *properties = NULL;
    mosquitto_property_add_int32(&properties, MQTT_PROP_SESSION_EXPIRY_INTERVAL, SESSION_EXPIRY_S);
    mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, PACKET_LIMIT);
    mosquitto_connect_bind_v5(client, NULL, 0, 0, NULL, properties);
    mosquitto_property_free_all(&properties);
}

static void report(struct mqtt *mqtt, const char *reason)
{
    const char *url = current_broker(mqtt)->url;
    const char *logged = json_get_text(mqtt->logged, url);
    if (!logged || strcmp(logged, reason) != 0)
        log_warning("mqtt", "%s %s: %s; trying again",
                    mqtt->session.connected ? "lost" : "cannot connect to", url, reason);
    json_object_set_new(mqtt->logged, url, json_text(reason));
    gateway_set_part(
        mqtt->gateway, PART_BROKER,
        json_pack("{ss ss so}", "status", "offline", "url", url, "reason", json_text(reason)));
}

static void drop(struct mqtt *mqtt, const char *reason)
{
    struct session *session = &mqtt->session;
    micros now = clock_now();
    bool steps_down = session->version5 && mqtt->lacks_version5[mqtt->broker];
    if (session->connected && now > session->deadline) /* it lasted, so this is a new outage */
        mqtt->backoff = (struct backoff){0};
    if (!steps_down) {
        report(mqtt, reason);
        mqtt->broker = (mqtt->broker + 1) % mqtt->config.broker_count;
    }
    mqtt->retry_at = steps_down || (mqtt->broker && !session->connected)
                         ? now
                         : now + backoff_next(&mqtt->backoff);
    mosquitto_destroy(session->client);
    *session = (struct session){0};
    outbound_clear(mqtt);
}

void connection_open(struct mqtt *mqtt)
{
    const struct endpoint *endpoint = &current_broker(mqtt)->endpoint;
    struct mosquitto *client = mosquitto_new(mqtt->config.client_id, false, mqtt);
    mqtt->session =
        (struct session){.client = client, .version5 = !mqtt->lacks_version5[mqtt->broker]};
    int result = client ? configure(mqtt, client) : MOSQ_ERR_ERRNO;
    if (!result && mqtt->session.version5)
        leave_properties(client);
    if (!result)
        result = mosquitto_connect_async(client, endpoint->host, (int)endpoint->port,
                                         mqtt->config.keepalive_s);
    mqtt->session.deadline = clock_now() + CONNECT_TIMEOUT;
    note_result(mqtt, result);
    if (result)
        drop(mqtt, mqtt->session.trouble);
}

/* A call reads one packet, and leaves EAGAIN when there is none. */
static int read_packets(struct mqtt *mqtt)
{
    struct session *session = &mqtt->session;
    int result = MOSQ_ERR_SUCCESS;
    int reads = 0;
    do {
        errno = 0;
        result = mosquitto_loop_read(session->client, 1);
    } while (!result && errno != EAGAIN && session->connected && ++reads < READS_PER_TURN);
    session->more_to_read = reads == READS_PER_TURN; /* TLS may hold data that poll cannot see */
    int cause = errno;

    /* Mosquitto holds small messages back until the last is acknowledged, which may take 40 ms. */
    int on = 1;
    setsockopt(mosquitto_socket(session->client), IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
    micros rest = REST_PER_PANEL * (micros)inbound_end_batch(mqtt);
    session->reads_at = reads > 1 ? clock_now() + MIN(rest, LONGEST_REST) : 0;
    errno = cause;
    return result;
}

void connection_serve(struct mqtt *mqtt, short ready)
{
    struct session *session = &mqtt->session;
    if (!session->client)
        return;
    int cause = 0;
    socklen_t size = sizeof cause;
    if (ready & POLLERR && !session->connected && !current_broker(mqtt)->tls &&
        getsockopt(mosquitto_socket(session->client), SOL_SOCKET, SO_ERROR, &cause, &size) == 0 &&
        cause)
        note_trouble(mqtt, "%s", errno_text(cause));
    else if (ready & ~POLLOUT || session->more_to_read)
        note_result(mqtt, read_packets(mqtt));
    if (!*session->trouble && ready & POLLOUT)
        note_result(mqtt, mosquitto_loop_write(session->client, 1));
    if (!*session->trouble && session->connected)
        note_result(mqtt, mosquitto_loop_misc(session->client));

    micros now = clock_now();
    if (ready & POLLHUP)
        note_hangup_in_tls(mqtt);
    if (!session->connected && now > session->deadline)
        note_trouble(mqtt, "no answer in 5 s");
    if (session->unacked_count &&
        now - session->unacked->sent_at > 2 * SECONDS(mqtt->config.keepalive_s))
        note_trouble(mqtt, "it stopped acknowledging messages");
    if (*session->trouble)
        drop(mqtt, session->trouble);
}
