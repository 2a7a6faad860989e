#include "http/http.h"

#include "http/dispatch.h"
#include "http/feed.h"
#include "http/guesses.h"
#include "http/lingering.h"
#include "http/socket_server.h"
#include "http/waiting.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* See daemon_deadline(). */
#define REST MILLISECONDS(20)

enum {
    RUNS_BEFORE_REST = 256,
    HEADER_LIMIT = 16384,
    NOTICES_PER_TURN = 256,
};

struct http {
    struct worker worker;
    struct gateway *gateway;
    struct http_config config;
    struct MHD_Daemon *daemon;
    unsigned unprompted_runs; /* that the daemon has asked for since its sockets last had news */
    struct feed *feed;
    struct socket_server *sockets;
    struct waiting_calls waiting;
    struct guesses guesses;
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
static bool take_notices(struct http *http)
{
    for (int i = 0; i < NOTICES_PER_TURN; i++) {
        struct notice *notice = mailbox_take(&http->gateway->inboxes[CHANNEL_HTTP].notices);
        if (!notice)
            return true;
        if (notice->kind != NOTICE_ANSWER)
            feed_notice(http->feed, notice);
        else if (!waiting_answer(&http->waiting, notice))
            socket_server_answer(http->sockets, notice);
        notice_free(notice);
    }
    return false;
}

/* While a TLS handshake waits for the client, the library asks to be run again at once, for ever.
 * That cannot be told from a long response, so it is believed for some megabytes' worth of runs.
 * After that it gets a rest between runs, which any news on a socket ends. */
static micros daemon_deadline(struct http *http, bool had_news)
{
    MHD_UNSIGNED_LONG_LONG milliseconds;
    bool has_deadline = MHD_get_timeout(http->daemon, &milliseconds) == MHD_YES;
    bool is_eager = has_deadline && milliseconds == 0;
    http->unprompted_runs = is_eager && !had_news ? http->unprompted_runs + 1 : 0;
    if (http->unprompted_runs > RUNS_BEFORE_REST)
        return clock_now() + REST;
    return has_deadline ? clock_now() + MILLISECONDS(MIN(milliseconds, 3600000)) : NEVER;
}

/* Waits until there is work or it is time to `wake`, and does the work. Returns when to wake next.
 */
static micros take_turn(struct http *http, micros wake)
{
    enum { FD_WORKER, FD_DAEMON, FD_NEWS, FD_STATE, FD_FIRST_SOCKET };
    struct inbox *inbox = &http->gateway->inboxes[CHANNEL_HTTP];
    int daemon_fd = MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    struct pollfd fds[FD_FIRST_SOCKET + SOCKET_LIMIT + LINGER_LIMIT] = {
        [FD_DAEMON] = {daemon_fd, POLLIN, 0},
        [FD_NEWS] = {inbox->news.fd, POLLIN, 0},
        [FD_STATE] = {feed_state_fd(http->feed), POLLIN, 0},
    };
    size_t sockets = socket_server_pollfds(http->sockets, fds + FD_FIRST_SOCKET);
    size_t lingerers = lingering_pollfds(&http->lingering, fds + FD_FIRST_SOCKET + sockets);
    worker_wait(&http->worker, fds, FD_FIRST_SOCKET + sockets + lingerers, wake);
    if (fds[FD_NEWS].revents)
        bell_silence(&inbox->news);
    if (fds[FD_STATE].revents)
        feed_state_changed(http->feed);

    gateway_lock(http->gateway);
    socket_server_read(http->sockets, fds + FD_FIRST_SOCKET, sockets);
    bool drained = take_notices(http);
    guesses_release(&http->guesses, clock_now());
    MHD_run(http->daemon);
    if (fds[FD_NEWS].revents)
        feed_send_statuses(http->feed);
    micros state_due = feed_send_state(http->feed);
    micros sockets_due = socket_server_flush(http->sockets);
    gateway_unlock(http->gateway);
    micros guesses_due = guesses_next_due(&http->guesses);
    micros lingering_due = lingering_drain(&http->lingering);
    micros daemon_due = daemon_deadline(http, fds[FD_DAEMON].revents);
    if (!drained)
        return 0;
    return MIN(MIN(MIN(state_due, sockets_due), MIN(guesses_due, lingering_due)), daemon_due);
}

static void *run(void *context)
{
    struct http *http = context;
    micros wake = 0;
    while (!worker_stopping(&http->worker))
        wake = take_turn(http, wake);
    /* The daemon aborts if it is stopped while a connection is suspended. */
    gateway_lock(http->gateway);
    waiting_cancel(&http->waiting);
    guesses_release(&http->guesses, NEVER);
    socket_server_close_all(http->sockets);
    MHD_run(http->daemon);
    gateway_unlock(http->gateway);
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

static bool start_daemon(struct http *http, const struct http_setup *setup, struct error *error)
{
    struct http_config *config = &http->config;
    bool tls = config->cert_file != NULL;
    int fd = endpoint_listen(&config->listen, setup->addresses, error);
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
    http->daemon = MHD_start_daemon(
        flags, 0, NULL, NULL, dispatch_request, &http->calls, MHD_OPTION_EXTERNAL_LOGGER, on_log,
        http, MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)CONNECTION_HARD_LIMIT, MHD_OPTION_CONNECTION_TIMEOUT, config->idle_timeout_s,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)2 * HEADER_LIMIT, MHD_OPTION_NOTIFY_COMPLETED,
        dispatch_completed, &http->calls, MHD_OPTION_NOTIFY_CONNECTION, connections_notify,
        &http->calls.connections, MHD_OPTION_ARRAY, tls ? tls_options : no_options, MHD_OPTION_END);
    if (http->daemon)
        return true;
    close_if_same(fd, &listener);
    return FAIL(error, ERROR_SYSTEM,
                "cannot start the HTTP server; the log at the level debug says why");
}

static void free_http(struct http *http)
{
    lingering_close_all(&http->lingering);
    socket_server_free(http->sockets);
    feed_free(http->feed);
    json_decref(http->config.json);
    free(http);
}

struct http *http_start(struct gateway *gateway, const struct http_config *config,
                        const struct http_setup *setup, struct error *error)
{
    struct http *http = xalloc(sizeof *http);
    *http = (struct http){.gateway = gateway, .config = *config, .feed = feed_new(gateway)};
    http->sockets = socket_server_new(gateway, http->feed, SECONDS(config->idle_timeout_s));
    /* Tickets start at the clock, so that a late answer to the server that ran before a reload
     * cannot match a ticket of this one. */
    http->calls = (struct call_context){.gateway = gateway,
                                        .config = &http->config,
                                        .worker = &http->worker,
                                        .waiting = &http->waiting,
                                        .sockets = http->sockets,
                                        .guesses = &http->guesses,
                                        .lingering = &http->lingering,
                                        .last_ticket = (uint64_t)clock_now()};
    connections_init(&http->calls.connections);
    json_incref(config->json);
    if (!start_daemon(http, setup, error)) {
        free_http(http);
        return NULL;
    }
    const struct endpoint *listen = &http->config.listen;
    bool bracketed = strchr(listen->host, ':') != NULL;
    log_info("http", "listening on http%s://%s%s%s:%u", config->cert_file ? "s" : "",
             bracketed ? "[" : "", listen->host, bracketed ? "]" : "", listen->port);
    atomic_store(&gateway->inboxes[CHANNEL_HTTP].open, true);
    worker_init(&http->worker, "http");
    worker_start(&http->worker, run, http);
    return http;
}

void http_stop(struct http *http)
{
    worker_stop(&http->worker);
    atomic_store(&http->gateway->inboxes[CHANNEL_HTTP].open, false);
    MHD_stop_daemon(http->daemon);
    worker_destroy(&http->worker);
    free_http(http);
}
