#include "mqtt/mqtt.h"

#include "broker/connection.h"
#include "mqtt/session.h"

struct mqtt {
    struct worker worker;
    struct gateway *gateway;
    struct mqtt_config config;
    struct session *session;
    struct connection *connection;
};

/* Returns when there will be more to send. */
static micros serve(struct mqtt *mqtt, short ready)
{
    gateway_lock(mqtt->gateway);
    session_follow_stations(mqtt->session);
    micros order_due = session_review_orders(mqtt->session);
    micros wake = connection_serve(mqtt->connection, ready);
    gateway_unlock(mqtt->gateway);
    return MIN(wake, order_due);
}

/* Returns what the broker's socket is ready for. */
static short wait_for_work(struct mqtt *mqtt, micros wake)
{
    enum { FD_WORKER, FD_BROKER, FD_NEWS, FD_STATE, FD_COUNT };
    struct bell *news = &mqtt->gateway->inboxes[CHANNEL_MQTT].news;
    struct pollfd fds[FD_COUNT] = {
        [FD_BROKER] = connection_pollfd(mqtt->connection, &wake),
        [FD_NEWS] = {news->fd, POLLIN, 0},
        [FD_STATE] = {session_states_fd(mqtt->session), POLLIN, 0},
    };
    worker_wait(&mqtt->worker, fds, FD_COUNT, wake);
    if (fds[FD_NEWS].revents) {
        bell_silence(news);
        session_expect_statuses(mqtt->session);
    }
    if (fds[FD_STATE].revents)
        session_expect_states(mqtt->session);
    return fds[FD_BROKER].revents;
}

static void say_goodbye(struct mqtt *mqtt)
{
    micros deadline = clock_now() + FAREWELL_TIMEOUT;
    gateway_lock(mqtt->gateway);
    session_say_offline(mqtt->session);
    gateway_unlock(mqtt->gateway);
    short ready = 0;
    while (clock_now() < deadline) {
        micros wake = serve(mqtt, ready);
        if (!connection_is_up(mqtt->connection))
            return;
        if (session_is_idle(mqtt->session)) {
            connection_close(mqtt->connection);
            return;
        }
        ready = wait_for_work(mqtt, MIN(wake, deadline));
    }
}

static void *run(void *context)
{
    struct mqtt *mqtt = context;
    short ready = 0;
    while (!worker_stopping(&mqtt->worker)) {
        connection_open_if_due(mqtt->connection);
        micros wake = serve(mqtt, ready);
        ready = wait_for_work(mqtt, wake);
    }
    if (connection_is_up(mqtt->connection))
        say_goodbye(mqtt);
    return NULL;
}

struct mqtt *mqtt_start(struct gateway *gateway, const struct mqtt_config *config)
{
    struct mqtt *mqtt = xalloc(sizeof *mqtt);
    *mqtt = (struct mqtt){.gateway = gateway, .config = *config};
    json_incref(config->json);
    mqtt->session = session_new(gateway, &mqtt->config);
    mqtt->connection = connection_new(gateway, &mqtt->config, &session_role, mqtt->session);
    atomic_store(&gateway->inboxes[CHANNEL_MQTT].open, true);
    worker_init(&mqtt->worker, "mqtt");
    worker_start(&mqtt->worker, run, mqtt);
    return mqtt;
}

void mqtt_ask_to_stop(struct mqtt *mqtt)
{
    worker_ask_to_stop(&mqtt->worker);
}

void mqtt_stop(struct mqtt *mqtt)
{
    worker_stop(&mqtt->worker);
    worker_destroy(&mqtt->worker);
    atomic_store(&mqtt->gateway->inboxes[CHANNEL_MQTT].open, false);
    connection_free(mqtt->connection);
    session_free(mqtt->session);
    json_decref(mqtt->config.json);
    free(mqtt);
}
