#include "broker/client_thread.h"

#include "broker/connection.h"

struct client_thread {
    struct worker worker;
    struct slot *slot;
    const struct role *role;
    void *session;
    struct connection *connection;
};

/* What has ended a wait. */
struct readiness {
    short socket; /* as poll() reports it */
    bool has_news, has_values;
};

/* Returns when there will be more to do. */
static micros serve(struct client_thread *thread, struct readiness ready)
{
    gateway_lock(thread->slot->gateway);
    micros due = thread->role->catch_up(thread->session, ready.has_news, ready.has_values);
    micros wake = connection_serve(thread->connection, ready.socket);
    gateway_unlock(thread->slot->gateway);
    return MIN(wake, due);
}

static struct readiness wait_for_work(struct client_thread *thread, micros wake)
{
    enum { FD_WORKER, FD_BROKER, FD_NEWS, FD_STATE, FD_STOP, FD_COUNT };
    struct inbox *inbox = &thread->slot->inbox;
    bool wants_values = thread->role->wants_values(thread->session);
    struct pollfd fds[FD_COUNT] = {
        [FD_BROKER] = connection_pollfd(thread->connection, &wake),
        [FD_NEWS] = {inbox->news.fd, POLLIN, 0},
        [FD_STATE] = {wants_values ? inbox->state.fd : -1, POLLIN, 0},
        [FD_STOP] = {worker_stopping(&thread->worker) ? -1 : thread->slot->gateway->stop_fd, POLLIN,
                     0},
    };
    worker_wait(&thread->worker, fds, FD_COUNT, wake);
    /* The thread watches for the stop signal itself, because the main thread may be in a reload,
     * waiting for another adapter to stop. If this one began only after that, the stop would take
     * twice as long. */
    if (fds[FD_STOP].revents)
        worker_ask_to_stop(&thread->worker);
    if (fds[FD_NEWS].revents)
        wakeup_clear(&inbox->news);
    return (struct readiness){fds[FD_BROKER].revents, fds[FD_NEWS].revents, fds[FD_STATE].revents};
}

/* Sends the last messages and disconnects. `ready` is the result of the last wait, which has not
 * been handled yet. */
static void shut_down(struct client_thread *thread, struct readiness ready)
{
    micros deadline = clock_now() + SHUTDOWN_TIMEOUT;
    gateway_lock(thread->slot->gateway);
    thread->role->leave(thread->session);
    gateway_unlock(thread->slot->gateway);
    while (clock_now() < deadline) {
        micros wake = serve(thread, ready);
        if (!connection_is_up(thread->connection))
            return;
        if (thread->role->reason_to_close(thread->session)) {
            connection_close(thread->connection);
            return;
        }
        ready = wait_for_work(thread, MIN(wake, deadline));
    }
}

static void *run(void *context)
{
    struct client_thread *thread = context;
    const struct role *role = thread->role;
    struct readiness ready = {0};
    while (!worker_stopping(&thread->worker)) {
        if (role->choose_broker)
            role->choose_broker(thread->session, connection_broker(thread->connection));
        connection_open_if_due(thread->connection);
        micros wake = serve(thread, ready);
        const char *reason = role->reason_to_close(thread->session);
        if (reason)
            connection_move_on(thread->connection, reason);
        ready = wait_for_work(thread, wake);
    }
    if (connection_is_up(thread->connection))
        shut_down(thread, ready);
    return NULL;
}

struct client_thread *client_thread_start(struct slot *slot, const struct broker_config *config,
                                          const struct role *role, void *session)
{
    struct client_thread *thread = xalloc(sizeof *thread);
    *thread = (struct client_thread){.slot = slot, .role = role, .session = session};
    thread->connection = connection_new(slot, config, role, session);
    inbox_open(&slot->inbox);
    worker_init(&thread->worker, role->name);
    worker_start(&thread->worker, run, thread);
    return thread;
}

void client_thread_ask_to_stop(void *instance)
{
    struct client_thread *thread = instance;
    worker_ask_to_stop(&thread->worker);
}

void client_thread_stop(void *instance)
{
    struct client_thread *thread = instance;
    worker_stop(&thread->worker);
    worker_destroy(&thread->worker);
    inbox_close(&thread->slot->inbox);
    connection_free(thread->connection);
    thread->role->free(thread->session);
    free(thread);
}

void client_thread_configure(struct slot *slot, const struct broker_config *config)
{
    outbox_set_limit(&slot->outbox, config->outbox);
    status_box_set(&slot->status, json_pack("{ss ss ss}", "status", "offline", "url",
                                            config->brokers->url, "reason", "connecting"));
}
