#include "base/file.h"
#include "http/server.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    CERTIFICATE_LIMIT = 1 << 20,
    HEADER_LIMIT = 16384,
    /* libmicrohttpd stops accepting at its own limit. The margin lets clients be told why. */
    REFUSAL_MARGIN = 64,
    NOTICES_PER_TURN = 256,
};

static void on_connection(void *context, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode code)
{
    (void)connection;
    (void)state;
    struct http *http = context;
    http->connections += code == MHD_CONNECTION_NOTIFY_STARTED ? 1 : (unsigned)-1;
}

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
            feed_notice(http, notice);
        else if (!calls_answer(http, notice))
            socket_answer(http, notice);
        notice_free(notice);
    }
    return false;
}

static micros daemon_deadline(const struct http *http)
{
    MHD_UNSIGNED_LONG_LONG milliseconds;
    if (MHD_get_timeout(http->daemon, &milliseconds) != MHD_YES)
        return NEVER;
    return clock_now() + MILLISECONDS(MIN(milliseconds, 3600000));
}

static void *run(void *context)
{
    enum { OWN_FDS = 4 };
    struct http *http = context;
    struct inbox *inbox = &http->gateway->inboxes[CHANNEL_HTTP];
    int daemon_fd = MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    for (micros wake = 0; !worker_stopping(&http->worker);) {
        size_t sockets = http->socket_count;
        struct pollfd fds[OWN_FDS + SOCKET_LIMIT] = {
            {0},
            {daemon_fd, POLLIN, 0},
            {inbox->news.fd, POLLIN, 0},
            {sockets && !http->state_waiting ? inbox->state.fd : -1, POLLIN, 0}};
        sockets_pollfds(http, fds + OWN_FDS);
        worker_wait(&http->worker, fds, OWN_FDS + sockets, wake);
        if (fds[2].revents)
            bell_silence(&inbox->news);
        http->state_waiting |= fds[3].revents != 0;

        gateway_lock(http->gateway);
        sockets_read(http, fds + OWN_FDS, sockets);
        bool drained = take_notices(http);
        MHD_run(http->daemon);
        micros state_due = feed_changes(http, fds[2].revents);
        micros sockets_due = sockets_flush(http);
        gateway_unlock(http->gateway);
        micros daemon_due = daemon_deadline(http);
        wake = drained ? MIN(MIN(state_due, sockets_due), daemon_due) : 0;
    }
    /* The daemon aborts if it is stopped while a connection is suspended. */
    gateway_lock(http->gateway);
    calls_cancel(http);
    sockets_close_all(http);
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

static bool start_daemon(struct http *http, struct error *error)
{
    struct http_config *config = &http->config;
    bool tls = config->cert_file != NULL;
    if (tls && (!file_read(config->cert_file, CERTIFICATE_LIMIT, &http->certificate, error) ||
                !file_read(config->key_file, CERTIFICATE_LIMIT, &http->key, error)))
        return false;
    int fd = endpoint_listen(&config->listen, error);
    if (fd < 0)
        return false;
    struct stat listener = {0};
    fstat(fd, &listener);
    struct MHD_OptionItem tls_options[] = {
        {tls ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, http->certificate.data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, http->key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, (void *)"NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | MHD_ALLOW_UPGRADE |
                     MHD_USE_ERROR_LOG | (tls ? MHD_USE_TLS : 0);
    http->daemon = MHD_start_daemon(
        flags, 0, NULL, NULL, calls_handle, http, MHD_OPTION_EXTERNAL_LOGGER, on_log, http,
        MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)(CONNECTION_LIMIT + REFUSAL_MARGIN), MHD_OPTION_CONNECTION_TIMEOUT,
        config->idle_timeout_s, MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)2 * HEADER_LIMIT,
        MHD_OPTION_NOTIFY_COMPLETED, calls_completed, http, MHD_OPTION_NOTIFY_CONNECTION,
        on_connection, http, MHD_OPTION_ARRAY, tls_options, MHD_OPTION_END);
    if (http->daemon)
        return true;
    close_if_same(fd, &listener);
    return FAIL(error, ERROR_SYSTEM, "cannot start the HTTP server%s",
                tls ? "; check that cert_file and key_file are a matching pair in PEM" : "");
}

static void free_http(struct http *http)
{
    feed_free(http);
    buffer_free(&http->certificate);
    buffer_free(&http->key);
    json_decref(http->config.json);
    free(http);
}

struct http *http_start(struct gateway *gateway, const struct http_config *config,
                        struct error *error)
{
    struct http *http = xalloc(sizeof *http);
    /* An answer to the server before this one must not find a new request with its ticket. */
    *http = (struct http){.gateway = gateway,
                          .config = *config,
                          .last_ticket = (uint64_t)clock_now(),
                          .last_seq = json_object()};
    http->generation = gateway->generation;
    json_incref(config->json);
    if (!start_daemon(http, error)) {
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
