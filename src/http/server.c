#include "http/server.h"

#include "http/core/lingering.h"
#include "http/core/login_throttle.h"
#include "http/core/reloads.h"
#include "http/core/waiting.h"
#include "http/dispatch.h"
#include "http/websocket/feed.h"
#include "http/websocket/socket_server.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* See daemon_deadline(). */
#define REST MILLISECONDS(20)
/* How long a server that a reload has replaced tries to send the outcome of that reload. */
#define LAST_ANSWER_TIME MILLISECONDS(250)

enum {
    RUNS_BEFORE_REST = 256,
    HEADER_LIMIT = 16384,
    NOTIFICATIONS_PER_TURN = 256,
};

struct server {
    struct worker worker;
    struct slot *slot;
    const struct http_config *config;
    struct endpoint listen; /* with the port that was given out, if 0 was configured */
    struct MHD_Daemon *daemon;
    unsigned unprompted_runs; /* runs that the daemon has asked for since a socket was ready */
    struct feed *feed;
    struct socket_server *sockets;
    struct waiting_calls waiting;
    struct reload_calls reloads;
    struct login_throttle throttle;
    struct lingering lingering;
    struct call_context calls;
};

static PRINTF(2, 0) void on_log(void *context, const char *format, va_list arguments)
{
    (void)context;
    char text[256];
    vsnprintf(text, sizeof text, format, arguments);
    log_debug("http", "%s", text_trim(text));
}

/* Returns whether the inbox is empty. */
static bool take_notifications(struct server *server)
{
    for (int i = 0; i < NOTIFICATIONS_PER_TURN; i++) {
        struct notification *notification = mailbox_take(&server->slot->inbox.notifications);
        if (!notification)
            return true;
        if (notification->kind != NOTIFICATION_ANSWER)
            feed_notification(server->feed, notification);
        else if (!waiting_answer(&server->waiting, notification))
            socket_server_answer(server->sockets, notification);
        notification_free(notification);
    }
    return false;
}

/* While a TLS handshake waits for the client, the library keeps asking to be run again at once,
 * which would use a whole processor. It asks the same while it sends a long response. So the
 * request is granted for enough runs to send some megabytes. After that there is a pause between
 * runs, which ends early if a socket becomes ready. */
static micros daemon_deadline(struct server *server, bool had_news)
{
    MHD_UNSIGNED_LONG_LONG milliseconds;
    bool has_deadline = MHD_get_timeout(server->daemon, &milliseconds) == MHD_YES;
    bool is_eager = has_deadline && milliseconds == 0;
    server->unprompted_runs = is_eager && !had_news ? server->unprompted_runs + 1 : 0;
    if (server->unprompted_runs > RUNS_BEFORE_REST)
        return clock_now() + REST;
    return has_deadline ? clock_now() + MILLISECONDS(MIN(milliseconds, 3600000)) : NEVER;
}

/* Waits until there is work or it is time to `wake`, and does the work. Returns when to wake next.
 */
static micros take_turn(struct server *server, micros wake)
{
    enum { FD_WORKER, FD_DAEMON, FD_NEWS, FD_STATE, FD_FIRST_SOCKET };
    struct inbox *inbox = &server->slot->inbox;
    int daemon_fd = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    struct pollfd fds[FD_FIRST_SOCKET + SOCKET_LIMIT + LINGER_LIMIT] = {
        [FD_DAEMON] = {daemon_fd, POLLIN, 0},
        [FD_NEWS] = {inbox->news.fd, POLLIN, 0},
        [FD_STATE] = {feed_state_fd(server->feed), POLLIN, 0},
    };
    size_t sockets = socket_server_pollfds(server->sockets, fds + FD_FIRST_SOCKET);
    size_t lingerers = lingering_pollfds(&server->lingering, fds + FD_FIRST_SOCKET + sockets);
    worker_wait(&server->worker, fds, FD_FIRST_SOCKET + sockets + lingerers, wake);
    if (fds[FD_NEWS].revents)
        wakeup_clear(&inbox->news);
    if (fds[FD_STATE].revents)
        feed_state_changed(server->feed);

    gateway_lock(server->slot->gateway);
    socket_server_read(server->sockets, fds + FD_FIRST_SOCKET, sockets);
    bool drained = take_notifications(server);
    reloads_answer(&server->reloads, false);
    login_throttle_release(&server->throttle, clock_now());
    MHD_run(server->daemon);
    if (fds[FD_NEWS].revents)
        feed_send_statuses(server->feed);
    micros state_due = feed_send_state(server->feed);
    micros sockets_due = socket_server_flush(server->sockets);
    gateway_unlock(server->slot->gateway);
    micros throttle_due = login_throttle_next_due(&server->throttle);
    micros lingering_due = lingering_drain(&server->lingering);
    micros daemon_due = daemon_deadline(server, fds[FD_DAEMON].revents);
    if (!drained)
        return 0;
    return MIN(MIN(MIN(state_due, sockets_due), MIN(throttle_due, lingering_due)), daemon_due);
}

static void *run(void *context)
{
    struct server *server = context;
    micros wake = 0;
    while (!worker_stopping(&server->worker))
        wake = take_turn(server, wake);
    /* The daemon aborts if it is stopped while a connection is suspended. */
    gateway_lock(server->slot->gateway);
    waiting_cancel(&server->waiting);
    reloads_answer(&server->reloads, true);
    login_throttle_release(&server->throttle, NEVER);
    socket_server_close_all(server->sockets);
    MHD_run(server->daemon);
    gateway_unlock(server->slot->gateway);
    return NULL;
}

/* A daemon that fails to start closes its socket on some paths and not on others, and another
 * thread may have been given the number since. */
static void close_if_same(int fd, const struct stat *original)
{
    struct stat now;
    if (fstat(fd, &now) == 0 && now.st_dev == original->st_dev && now.st_ino == original->st_ino)
        close(fd);
}

static bool start_daemon(struct server *server, const struct http_setup *setup, struct error *error)
{
    const struct http_config *config = server->config;
    bool tls = config->cert_file != NULL;
    int fd = endpoint_listen(&server->listen, setup->addresses, error);
    if (fd < 0)
        return false;
    struct stat listener = {0};
    fstat(fd, &listener);
    struct MHD_OptionItem no_options[] = {{MHD_OPTION_END, 0, NULL}};
    struct MHD_OptionItem tls_options[] = {
        {MHD_OPTION_HTTPS_MEM_CERT, 0, setup->certificate.data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, setup->key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, (void *)"NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | MHD_ALLOW_UPGRADE |
                     MHD_USE_ERROR_LOG | (tls ? MHD_USE_TLS : 0);
    server->daemon = MHD_start_daemon(
        flags, 0, NULL, NULL, dispatch_request, &server->calls, MHD_OPTION_EXTERNAL_LOGGER, on_log,
        server, MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)CONNECTION_HARD_LIMIT, MHD_OPTION_CONNECTION_TIMEOUT, config->idle_timeout_s,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)2 * HEADER_LIMIT, MHD_OPTION_NOTIFY_COMPLETED,
        dispatch_completed, &server->calls, MHD_OPTION_NOTIFY_CONNECTION, connections_notify,
        &server->calls.connections, MHD_OPTION_ARRAY, tls ? tls_options : no_options,
        MHD_OPTION_END);
    if (server->daemon)
        return true;
    close_if_same(fd, &listener);
    return FAIL(error, ERROR_SYSTEM,
                "cannot start the HTTP server; the log at the level debug says why");
}

static void free_server(struct server *server)
{
    lingering_close_all(&server->lingering);
    socket_server_free(server->sockets);
    feed_free(server->feed);
    free(server);
}

struct server *server_start(struct slot *slot, const struct http_config *config,
                            const struct http_setup *setup, struct error *error)
{
    struct server *server = xalloc(sizeof *server);
    *server = (struct server){
        .slot = slot, .config = config, .listen = config->listen, .feed = feed_new(slot)};
    server->sockets = socket_server_new(slot, server->feed, SECONDS(config->idle_timeout_s));
    /* Tickets start at the clock, so that a late answer to the server that ran before a reload
     * cannot match a ticket of this one. */
    server->calls = (struct call_context){.gateway = slot->gateway,
                                          .slot = slot,
                                          .config = config,
                                          .worker = &server->worker,
                                          .waiting = &server->waiting,
                                          .reloads = &server->reloads,
                                          .sockets = server->sockets,
                                          .throttle = &server->throttle,
                                          .lingering = &server->lingering,
                                          .last_ticket = (uint64_t)clock_now()};
    connections_init(&server->calls.connections);
    if (!start_daemon(server, setup, error)) {
        free_server(server);
        return NULL;
    }
    const struct endpoint *listen = &server->listen;
    bool bracketed = strchr(listen->host, ':') != NULL;
    log_info("http", "listening on http%s://%s%s%s:%u", config->cert_file ? "s" : "",
             bracketed ? "[" : "", listen->host, bracketed ? "]" : "", listen->port);
    inbox_open(&slot->inbox);
    worker_init(&server->worker, "http");
    worker_start(&server->worker, run, server);
    return server;
}

static void end_server(struct server *server)
{
    MHD_stop_daemon(server->daemon);
    worker_destroy(&server->worker);
    free_server(server);
}

/* Runs in the main thread. The settings may be gone by now, but any other call is refused before it
 * gets to them. */
static void send_last_answers(void *context)
{
    struct server *server = context;
    int daemon_fd = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    micros deadline = clock_now() + LAST_ANSWER_TIME;
    reloads_answer(&server->reloads, true);
    for (;;) {
        MHD_run(server->daemon);
        if (!server->reloads.unsent || clock_now() >= deadline)
            break;
        poll_until(&(struct pollfd){daemon_fd, POLLIN, 0}, 1, clock_now() + MILLISECONDS(1));
    }
    end_server(server);
}

/* A client may be waiting for the very reload that stops this server. Then the port is given up
 * now, for the next server, and the connections stay until the outcome is known. */
void server_stop(struct server *server)
{
    worker_stop(&server->worker);
    inbox_close(&server->slot->inbox);
    if (!server->reloads.first) {
        end_server(server);
        return;
    }
    close(MHD_quiesce_daemon(server->daemon));
    server->slot->gateway->reload_box.follow_up =
        (struct reload_follow_up){send_last_answers, server};
}
