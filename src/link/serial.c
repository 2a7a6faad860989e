#include "link/serial.h"

#include "base/json.h"
#include "base/log.h"
#include "base/thread.h"
#include "link/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <libserialport.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

/* How long a close waits for the last frame to leave. If that frame were cut, the panel would take
 * the next frame for its rest. */
#define DRAIN_LIMIT MILLISECONDS(300)
#define EXIT_LIMIT MILLISECONDS(500)
#define POLL_INTERVAL MILLISECONDS(2)

struct serial {
    int fd;               /* -1 once it is closed */
    struct sp_port *port; /* NULL if it was opened directly */
    bool rtscts;
    bool has_changed_rs485;
    struct serial_rs485 old_rs485;
};

struct opening {
    struct link_settings settings; /* with a copy of the device's name */
    struct serial *serial;         /* the result, or NULL with the error */
    struct error error;
};

static atomic_int closes_under_way;

/* Closing. */

void serial_discard_held_output(struct serial *serial)
{
    if (serial->rtscts)
        tcflush(serial->fd, TCOFLUSH);
}

/* close() waits up to 30 s for output to leave, and USB drivers cannot discard theirs. Only a
 * signal ends that wait. */
static void close_port(struct serial *serial)
{
    struct interruption interruption;
    interruption_start(&interruption, DRAIN_LIMIT);
    serial_discard_held_output(serial);
    if (serial->has_changed_rs485) {
        tcdrain(serial->fd);
        ioctl(serial->fd, TIOCSRS485, &serial->old_rs485);
    }
    ioctl(serial->fd, TIOCNXCL);
    if (serial->port) {
        sp_close(serial->port);
        sp_free_port(serial->port);
    } else {
        close(serial->fd);
    }
    serial->fd = -1;
    interruption_stop(&interruption);
}

static void run_closing(void *job, int give_up_fd)
{
    (void)give_up_fd;
    close_port(job);
}

static void free_closing(void *job)
{
    struct serial *serial = job;
    if (serial->fd >= 0) /* the task could not be started */
        close_port(serial);
    free(serial);
    atomic_fetch_sub(&closes_under_way, 1);
}

void serial_close(struct serial *serial)
{
    static const struct task_kind kind = {run_closing, free_closing};
    struct error ignored;
    atomic_fetch_add(&closes_under_way, 1);
    task_release(task_start(&kind, serial, &ignored));
}

void serial_wait_for_closes(void)
{
    micros deadline = clock_now() + EXIT_LIMIT;
    while (atomic_load(&closes_under_way) && clock_now() < deadline)
        poll_until(NULL, 0, clock_now() + POLL_INTERVAL);
}

/* Opening. */

static bool lock(int fd)
{
    return flock(fd, LOCK_EX | LOCK_NB) == 0;
}

static int open_directly(const char *device)
{
    return open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
}

static struct sp_port *open_with_library(const char *device)
{
    struct sp_port *port = NULL;
    char *path = realpath(device, NULL);
    bool is_known = path && sp_get_port_by_name(path, &port) == SP_OK;
    free(path);
    if (!is_known)
        return NULL;
    if (sp_open(port, SP_MODE_READ_WRITE) == SP_OK)
        return port;
    sp_close(port); /* version 0.1.2 leaves its descriptor open if it cannot lock it */
    sp_free_port(port);
    return NULL;
}

/* Returns 0 or an errno. The library changes a port's settings as it opens it, so the lock is tried
 * first, which leaves another program's port alone. It is then released for a moment, because from
 * version 0.1.2 on the library takes the same lock. */
static int open_locked(struct serial *serial, const char *device)
{
    int fd = open_directly(device);
    if (fd < 0)
        return errno;
    if (!lock(fd)) {
        close(fd);
        return EBUSY;
    }
    flock(fd, LOCK_UN);
    serial->fd = fd;
    serial->port = open_with_library(device);
    if (serial->port)
        sp_get_port_handle(serial->port, &serial->fd);
    bool is_locked = lock(serial->fd);
    if (serial->port)
        close(fd);
    if (is_locked)
        return 0;
    close_port(serial);
    return EBUSY;
}

/* After a reload, this process may itself still be closing the port. So a busy port is tried again
 * while any close is under way. */
static bool open_when_free(struct serial *serial, const char *device, int give_up_fd,
                           struct error *error)
{
    struct pollfd give_up = {.fd = give_up_fd, .events = POLLIN};
    bool may_be_ours;
    int cause;
    do {
        may_be_ours = atomic_load(&closes_under_way) > 0;
        cause = open_locked(serial, device);
    } while (cause == EBUSY && may_be_ours &&
             !poll_until(&give_up, 1, clock_now() + POLL_INTERVAL));
    if (!cause)
        return true;
    const char *remedy = "check the path and the adapter; `hmtgw probe` lists the ports";
    if (cause == EBUSY)
        remedy = "it is in use by another program; stop that one";
    else if (cause == EACCES || cause == EPERM)
        remedy = "add this user to the group dialout, or pass the device into the container";
    return FAIL(error, ERROR_OFFLINE, "cannot open %s: %s; %s", device, errno_text(cause), remedy);
}

/* TIOCEXCL keeps out the programs that ignore the lock. But a pty stays exclusive after this
 * process crashes, which would lock the next one out. So on a pty the mode is undone, unless this
 * process has the privilege to open it regardless. */
static void make_exclusive(int fd, const char *device)
{
    ioctl(fd, TIOCEXCL);
    if (!terminal_is_pty(fd))
        return;
    int again = open_directly(device);
    if (again >= 0)
        close(again);
    else
        ioctl(fd, TIOCNXCL);
}

/* USB adapters otherwise hold received bytes back for up to 16 ms. */
static void ask_for_low_latency(int fd, const char *device)
{
    struct serial_struct details;
    if (ioctl(fd, TIOCGSERIAL, &details) != 0)
        return;
    details.flags |= (int)ASYNC_LOW_LATENCY;
    if (ioctl(fd, TIOCSSERIAL, &details) != 0)
        log_debug("link", "%s has no low-latency mode", device);
}

/* The polarity and the delays stay as the board's device tree has set them. */
static bool enable_rs485(struct serial *serial, const char *device, struct error *error)
{
    bool is_known = ioctl(serial->fd, TIOCGRS485, &serial->old_rs485) == 0;
    struct serial_rs485 mode = serial->old_rs485;
    if (is_known && (mode.flags & SER_RS485_ENABLED))
        return true;
    mode.flags |= SER_RS485_ENABLED;
    if (!(mode.flags & SER_RS485_RTS_AFTER_SEND))
        mode.flags |= SER_RS485_RTS_ON_SEND;
    serial->has_changed_rs485 = is_known && ioctl(serial->fd, TIOCSRS485, &mode) == 0;
    if (serial->has_changed_rs485 && (mode.flags & SER_RS485_ENABLED))
        return true;
    return FAIL(error, ERROR_UNSUPPORTED,
                "the driver of %s cannot switch an RS-485 transceiver; if the adapter does that by "
                "itself, as USB adapters do, replace \"rs485\" with \"duplex\": \"half\"",
                device);
}

static bool set_up(struct serial *serial, const struct link_settings *settings, struct error *error)
{
    make_exclusive(serial->fd, settings->device);
    if (!terminal_configure(serial->fd, settings, error) ||
        (settings->rs485 && !enable_rs485(serial, settings->device, error)))
        return false;
    log_debug("link", "opened %s with %s", settings->device,
              serial->port ? "libserialport" : "termios");
    ask_for_low_latency(serial->fd, settings->device);
    tcflush(serial->fd, TCIFLUSH);
    return true;
}

static void run_opening(void *job, int give_up_fd)
{
    struct opening *opening = job;
    struct serial serial = {.rtscts = opening->settings.rtscts};
    if (!open_when_free(&serial, opening->settings.device, give_up_fd, &opening->error))
        return;
    if (set_up(&serial, &opening->settings, &opening->error))
        opening->serial = xmemdup(&serial, sizeof serial);
    else
        close_port(&serial);
}

static void free_opening(void *job)
{
    struct opening *opening = job;
    if (opening->serial)
        serial_close(opening->serial);
    free((char *)opening->settings.device);
    free(opening);
}

struct task *serial_start_opening(const struct link_settings *settings, struct error *error)
{
    static const struct task_kind kind = {run_opening, free_opening};
    struct opening *opening = xalloc(sizeof *opening);
    opening->settings = *settings;
    opening->settings.device = xstrdup(settings->device);
    return task_start(&kind, opening, error);
}

struct serial *serial_take(struct task *task, struct error *error)
{
    struct opening *opening = task_result(task);
    struct serial *serial = opening->serial;
    opening->serial = NULL;
    if (!serial)
        *error = opening->error;
    return serial;
}

int serial_fd(const struct serial *serial)
{
    return serial->fd;
}

/* Listing. */

static void add_stable_name(json_t *entry, const char *device)
{
    glob_t links = {0};
    /* NOLINTNEXTLINE(concurrency-mt-unsafe): only `probe` lists, in its one thread */
    glob("/dev/serial/by-id/*", 0, NULL, &links);
    for (size_t i = 0; i < links.gl_pathc; i++) {
        char *target = realpath(links.gl_pathv[i], NULL);
        if (target && strcmp(target, device) == 0)
            json_object_set_new(entry, "stable", json_text(links.gl_pathv[i]));
        free(target);
    }
    globfree(&links);
}

json_t *serial_list(void)
{
    json_t *list = json_array();
    struct sp_port **ports;
    if (sp_list_ports(&ports) != SP_OK)
        return list;
    for (struct sp_port **port = ports; *port; port++) {
        json_t *entry = json_pack("{so so}", "device", json_text(sp_get_port_name(*port)),
                                  "description", json_text(sp_get_port_description(*port)));
        add_stable_name(entry, sp_get_port_name(*port));
        json_array_append_new(list, entry);
    }
    sp_free_port_list(ports);
    return list;
}
