#include "sparkplug/sparkplug.h"

#include "broker/connection.h"
#include "sparkplug/node.h"

struct sparkplug {
    struct worker worker;
    struct gateway *gateway;
    struct sparkplug_config config;
    struct node *node;
    struct connection *connection;
};

/* What has ended a wait. */
struct awakening {
    short ready; /* what the broker's socket is ready for */
    bool has_news, has_values;
};

/* Returns when there will be more to send. */
static micros serve(struct sparkplug *sparkplug, struct awakening awakening)
{
    gateway_lock(sparkplug->gateway);
    micros due = node_catch_up(sparkplug->node, awakening.has_news, awakening.has_values);
    micros wake = connection_serve(sparkplug->connection, awakening.ready);
    gateway_unlock(sparkplug->gateway);
    return MIN(wake, due);
}

static struct awakening wait_for_work(struct sparkplug *sparkplug, micros wake)
{
    enum { FD_WORKER, FD_BROKER, FD_NEWS, FD_STATE, FD_COUNT };
    struct inbox *inbox = &sparkplug->gateway->inboxes[CHANNEL_SPARKPLUG];
    struct pollfd fds[FD_COUNT] = {
        [FD_BROKER] = connection_pollfd(sparkplug->connection, &wake),
        [FD_NEWS] = {inbox->news.fd, POLLIN, 0},
        [FD_STATE] = {node_wants_values(sparkplug->node) ? inbox->state.fd : -1, POLLIN, 0},
    };
    worker_wait(&sparkplug->worker, fds, FD_COUNT, wake);
    if (fds[FD_NEWS].revents)
        bell_silence(&inbox->news);
    return (struct awakening){fds[FD_BROKER].revents, fds[FD_NEWS].revents, fds[FD_STATE].revents};
}

static void say_goodbye(struct sparkplug *sparkplug)
{
    micros deadline = clock_now() + FAREWELL_TIMEOUT;
    node_leave(sparkplug->node);
    micros wake = 0;
    while (connection_is_up(sparkplug->connection) && clock_now() < deadline) {
        if (node_reason_to_close(sparkplug->node)) {
            connection_close(sparkplug->connection);
            return;
        }
        wake = serve(sparkplug, wait_for_work(sparkplug, MIN(wake, deadline)));
    }
}

static void *run(void *context)
{
    struct sparkplug *sparkplug = context;
    struct awakening awakening = {0};
    while (!worker_stopping(&sparkplug->worker)) {
        node_choose_broker(sparkplug->node, connection_broker(sparkplug->connection));
        connection_open_if_due(sparkplug->connection);
        micros wake = serve(sparkplug, awakening);
        if (node_reason_to_close(sparkplug->node))
            connection_move_on(sparkplug->connection, node_reason_to_close(sparkplug->node));
        awakening = wait_for_work(sparkplug, wake);
    }
    say_goodbye(sparkplug);
    return NULL;
}

struct sparkplug *sparkplug_start(struct gateway *gateway, const struct sparkplug_config *config)
{
    struct sparkplug *sparkplug = xalloc(sizeof *sparkplug);
    *sparkplug = (struct sparkplug){.gateway = gateway, .config = *config};
    json_incref(config->connection.json);
    sparkplug->node = node_new(gateway, &sparkplug->config);
    sparkplug->connection =
        connection_new(gateway, &sparkplug->config.connection, &node_role, sparkplug->node);
    inbox_equip(&gateway->inboxes[CHANNEL_SPARKPLUG]);
    atomic_store(&gateway->inboxes[CHANNEL_SPARKPLUG].open, true);
    worker_init(&sparkplug->worker, "sparkplug");
    worker_start(&sparkplug->worker, run, sparkplug);
    return sparkplug;
}

void sparkplug_stop(struct sparkplug *sparkplug)
{
    worker_stop(&sparkplug->worker);
    worker_destroy(&sparkplug->worker);
    atomic_store(&sparkplug->gateway->inboxes[CHANNEL_SPARKPLUG].open, false);
    connection_free(sparkplug->connection);
    node_free(sparkplug->node);
    json_decref(sparkplug->config.connection.json);
    free(sparkplug);
}
