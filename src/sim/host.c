#include "sim/host.h"

#include "base/thread.h"
#include "link/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <pty.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

struct sim_host {
    struct worker worker;
    pthread_mutex_t lock; /* guards `sim` and `out` */
    struct sim *sim;
    int fd;
    int listener;
    int pty_slave; /* held open, or the master would hang up between two users */
    char *link_path;
    struct buffer out;
};

static bool rates_differ(const struct sim_host *host)
{
    return host->link_path && terminal_baud(host->fd) != sim_baud(host->sim);
}

static void hang_up(struct sim_host *host)
{
    if (host->fd >= 0)
        close(host->fd);
    host->fd = -1;
}

static void accept_client(struct sim_host *host)
{
    int fd = accept4(host->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return;
    hang_up(host);
    host->fd = fd;
    socket_send_at_once(fd);
}

static void receive(struct sim_host *host, micros now)
{
    uint8_t bytes[4096];
    ssize_t size = read(host->fd, bytes, sizeof bytes);
    if (size > 0 && !rates_differ(host))
        sim_feed(host->sim, bytes, (size_t)size, now);
    else if (size == 0 || (size < 0 && errno != EAGAIN))
        hang_up(host);
}

/* As on a wire, what nobody reads is lost. */
static void transmit(struct sim_host *host)
{
    if (host->out.size && host->fd >= 0) {
        if (rates_differ(host))
            memset(host->out.data, 0xF8, host->out.size);
        if (write(host->fd, host->out.data, host->out.size) < 0 && errno != EAGAIN)
            hang_up(host);
    }
    buffer_truncate(&host->out, 0);
}

static void *run(void *context)
{
    struct sim_host *host = context;
    /* A byte takes 87 µs at 115200 baud, and the default slack is 50 µs. */
    prctl(PR_SET_TIMERSLACK, 1000);
    for (micros next = NEVER; !worker_stopping(&host->worker);) {
        struct pollfd fds[] = {{0}, {host->fd, POLLIN, 0}, {host->listener, POLLIN, 0}};
        worker_wait(&host->worker, fds, COUNT_OF(fds), next);
        pthread_mutex_lock(&host->lock);
        micros now = clock_now();
        if (fds[1].revents) {
            sim_run(host->sim, now, &host->out);
            receive(host, now);
        }
        if (fds[2].revents)
            accept_client(host);
        next = sim_run(host->sim, now, &host->out);
        transmit(host);
        pthread_mutex_unlock(&host->lock);
    }
    return NULL;
}

static struct sim_host *start(const struct sim_options *options, struct sim_host ends)
{
    struct sim_host *host = xmemdup(&ends, sizeof ends);
    host->sim = sim_new(options);
    pthread_mutex_init(&host->lock, NULL);
    worker_init(&host->worker, "sim");
    worker_start(&host->worker, run, host);
    return host;
}

struct sim_host *sim_host_on_socket(const struct sim_options *options, int *near_end,
                                    struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0) {
        error_set(error, ERROR_SYSTEM, "cannot start the simulator: %s", errno_text(errno));
        return NULL;
    }
    *near_end = ends[0];
    return start(options, (struct sim_host){.fd = ends[1], .listener = -1, .pty_slave = -1});
}

static bool link_pty(int slave, const char *path, struct error *error)
{
    char name[64];
    struct stat status;
    if (lstat(path, &status) == 0 && S_ISLNK(status.st_mode))
        unlink(path);
    return (ttyname_r(slave, name, sizeof name) == 0 && symlink(name, path) == 0) ||
           FAIL(error, ERROR_SYSTEM, "cannot create the link %s: %s; choose another path", path,
                errno_text(errno));
}

struct sim_host *sim_host_on_pty(const struct sim_options *options, const char *path,
                                 struct error *error)
{
    int master;
    int slave;
    if (openpty(&master, &slave, NULL, NULL, NULL) != 0) {
        error_set(error, ERROR_SYSTEM, "cannot create a pty: %s", errno_text(errno));
        return NULL;
    }
    fcntl(master, F_SETFL, O_NONBLOCK);
    const struct link_settings settings = {.device = path, .baud = options->baud};
    if (terminal_configure(slave, &settings, error) && link_pty(slave, path, error))
        return start(options, (struct sim_host){.fd = master,
                                                .listener = -1,
                                                .pty_slave = slave,
                                                .link_path = xstrdup(path)});
    close(master);
    close(slave);
    return NULL;
}

struct sim_host *sim_host_on_port(const struct sim_options *options, struct endpoint *endpoint,
                                  struct error *error)
{
    struct addrinfo *addresses;
    if (!endpoint_resolve(endpoint, &addresses, error)) {
        error_wrap(error, "cannot listen on %s", endpoint->host);
        return NULL;
    }
    int listener = endpoint_listen(endpoint, addresses, error);
    freeaddrinfo(addresses);
    return listener < 0
               ? NULL
               : start(options, (struct sim_host){.fd = -1, .listener = listener, .pty_slave = -1});
}

void sim_host_stop(struct sim_host *host)
{
    worker_stop(&host->worker);
    worker_destroy(&host->worker);
    hang_up(host);
    if (host->listener >= 0)
        close(host->listener);
    if (host->link_path) {
        unlink(host->link_path);
        close(host->pty_slave);
    }
    sim_free(host->sim);
    pthread_mutex_destroy(&host->lock);
    buffer_free(&host->out);
    free(host->link_path);
    free(host);
}

json_t *sim_host_act(struct sim_host *host, const struct command *action, const struct args *args,
                     struct error *error)
{
    pthread_mutex_lock(&host->lock);
    micros now = clock_now();
    sim_run(host->sim, now, &host->out);
    json_t *result = sim_act(host->sim, action, args, now, error);
    sim_run(host->sim, now, &host->out);
    pthread_mutex_unlock(&host->lock);
    wakeup_signal(&host->worker.wakeup);
    return result;
}
