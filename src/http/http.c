/* The HTTP adapter: the REST API, the WebSocket and the web page.
 *
 * One thread serves all clients, with libmicrohttpd driven from its own poll loop (server.c). Many
 * requests need an answer from a panel, which can take seconds. The thread never waits for one. It
 * suspends that connection, and serves the others meanwhile.
 *
 *     http.c       describes the adapter to the gateway
 *     server.c     the thread and its loop
 *     dispatch.c   takes each HTTP request, a *call*, from its headers to its response
 *     routes/      the table of routes, and a function for each
 *     websocket/   connections that have been upgraded
 *     core/        what those share: the call, access checks, responses and limits
 *
 * For example, a client sends PUT /api/v1/panels/oven/var/setpoint.
 *
 *     1. dispatch.c finds the route, and checks the origin, the token and the size. All that
 *        happens before the body is read.
 *     2. serve_write() in routes/panel_routes.c parses the body into a request.
 *     3. core/waiting.c gives the request a ticket, submits it, and suspends the connection.
 *     4. The serial thread writes the value, and posts the answer to the adapter's inbox.
 *     5. server.c takes it from there. waiting.c finds the call by the ticket, gives it its
 *        response and resumes the connection.
 */
#include "http/http.h"

#include "http/server.h"

struct http_settings {
    struct http_config config;
    struct http_setup setup;
};

static bool read_settings(struct config *config, void **settings, struct error *error)
{
    struct http_settings http = {0};
    bool ok = http_config_read(config, &http.config, error);
    if (http.config.json)
        *settings = xmemdup(&http, sizeof http);
    return ok;
}

static void free_settings(void *settings)
{
    struct http_settings *http = settings;
    http_setup_destroy(&http->setup);
    http_config_destroy(&http->config);
    free(http);
}

static bool check_files(const void *settings, struct error *error)
{
    const struct http_settings *http = settings;
    return http_setup_check(&http->config, error);
}

/* A renewed certificate keeps its path, so the keys do not show that it has changed. */
static bool is_outdated(const void *settings)
{
    const struct http_settings *http = settings;
    return http_setup_is_outdated(&http->setup, &http->config);
}

static bool prepare(void *settings, int stop_fd, struct error *error)
{
    struct http_settings *http = settings;
    return http_setup_load(&http->setup, &http->config, stop_fd, error);
}

static bool start(struct slot *slot, const void *settings, void **instance, struct error *error)
{
    const struct http_settings *http = settings;
    *instance = server_start(slot, &http->config, &http->setup, error);
    if (*instance)
        return true;
    if (http->config.implied)
        log_warning("http", "%s; going on with MQTT alone", error->message);
    return http->config.implied;
}

static void stop(void *instance)
{
    server_stop(instance);
}

const struct adapter http_adapter = {
    .name = "http",
    .title = "HTTP",
    .keys = http_top_keys,
    .read = read_settings,
    .free_settings = free_settings,
    .check_files = check_files,
    .is_outdated = is_outdated,
    /* The descriptors are wakeups, the listening socket and the library's epoll. */
    .needs = {.descriptors = 7, .threads = 1},
    .prepare = prepare,
    .start = start,
    .stop = stop,
    .notifications = NOTIFICATION_BIT(NOTIFICATION_FAULT) | NOTIFICATION_BIT(NOTIFICATION_EVENT) |
                     NOTIFICATION_BIT(NOTIFICATION_PROGRESS) |
                     NOTIFICATION_BIT(NOTIFICATION_TRACE) | NOTIFICATION_BIT(NOTIFICATION_BEEP),
};

const struct http_config *http_config_of(const struct config *config)
{
    const struct http_settings *http = config_settings(config, &http_adapter);
    return http ? &http->config : NULL;
}
