/* A link carries the bytes between the gateway and one panel.
 *
 * The panel may be on a serial port, on a pty, or behind a TCP device server. Opening any of them
 * can block for seconds, and the device can disappear at any time. The thread that owns the link
 * must stay responsive through all of that. So the slow calls run in tasks (base/task.h), and every
 * kind of device ends up as one non-blocking descriptor, which the same code reads and writes.
 *
 *              link_open()             link_open(), once the task is done
 *     CLOSED ---------------> OPENING ------------------------------------> OPEN
 *       ^                        | the task has failed                       |
 *       +------------------------+-------------------------------------------+
 *                                  link_close(), as after a failed read or write
 *
 * For example, a USB adapter is unplugged. The descriptor polls as readable, link_read() gets zero
 * bytes and fails, and the owner calls link_close(). The link does not retry by itself: the owner
 * calls link_open() again later. Each attempt resolves the device's path anew, so a symlink in
 * /dev/serial/by-id finds the adapter even if it comes back under another number.
 *
 *     link        the states, reading and writing
 *     serial      opens, locks and closes serial ports, and lists them
 *     terminal    baud rate, parity and flow control of an open port
 *     dial        opens a TCP connection; the broker client uses it too
 *     settings    how the user wants the line set up
 */
#include "link/link.h"

#include "base/text.h"
#include "link/dial.h"
#include "link/serial.h"
#include "link/terminal.h"

#include <errno.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { BACKLOG_LIMIT = 16384 };

struct link {
    struct link_settings settings;
    /* How many of a device server's addresses to skip. It grows when an address accepts the
     * connection but never sends anything. */
    unsigned skipped;
    /* link_close() resets the members below. */
    enum link_state state;
    struct task *opening;
    int fd;
    struct serial *serial;
    struct parity_marks marks;
    struct buffer backlog;
    bool has_received;
};

struct link *link_new(const struct link_settings *settings)
{
    struct link *link = xalloc(sizeof *link);
    link->settings = *settings;
    link->fd = -1;
    return link;
}

void link_free(struct link *link)
{
    link_close(link);
    free(link);
}

bool link_is_tcp(const char *device)
{
    return text_starts_with(device, LINK_TCP_SCHEME);
}

/* Discards what the other side has not acknowledged. The gateway reports those commands as failed,
 * so they must not reach the panel later. */
static void close_socket(int fd)
{
    int unacknowledged = 0;
    ioctl(fd, SIOCOUTQ, &unacknowledged);
    socket_discard_at_close(fd, unacknowledged > 0);
    close(fd);
}

void link_close(struct link *link)
{
    if (link->serial)
        serial_close(link->serial);
    else if (link->fd >= 0)
        close_socket(link->fd);
    task_release(link->opening);
    buffer_free(&link->backlog);
    bool was_useless = link->state == LINK_OPEN && !link->has_received;
    *link =
        (struct link){.settings = link->settings, .skipped = link->skipped + was_useless, .fd = -1};
}

static struct task *start_opening(const struct link *link, struct error *error)
{
    const char *device = link->settings.device;
    struct endpoint endpoint;
    if (!link_is_tcp(device))
        return serial_start_opening(&link->settings, error);
    if (!endpoint_parse(device + strlen(LINK_TCP_SCHEME), 0, &endpoint, error))
        return NULL;
    return dial_start(&endpoint, link->skipped, error);
}

static void finish_opening(struct link *link, struct error *error)
{
    if (link_is_tcp(link->settings.device)) {
        link->fd = dial_take_socket(link->opening, error);
        if (link->fd < 0)
            error_wrap(error, "cannot connect to %s", link->settings.device);
    } else {
        link->serial = serial_take(link->opening, error);
        link->fd = link->serial ? serial_fd(link->serial) : -1;
    }
    task_release(link->opening);
    link->opening = NULL;
}

enum link_state link_open(struct link *link, struct error *error)
{
    if (!link->opening) {
        link->opening = start_opening(link, error);
        if (!link->opening)
            error_wrap(error, "cannot open %s", link->settings.device);
    } else if (task_result(link->opening)) {
        finish_opening(link, error);
    }
    if (link->opening)
        link->state = LINK_OPENING;
    else
        link->state = link->fd >= 0 ? LINK_OPEN : LINK_CLOSED;
    return link->state;
}

void link_adopt(struct link *link, int fd)
{
    link->fd = fd;
    link->state = LINK_OPEN;
}

enum link_state link_state(const struct link *link)
{
    return link->state;
}

struct pollfd link_pollfd(const struct link *link)
{
    if (link->opening)
        return (struct pollfd){.fd = task_fd(link->opening), .events = POLLIN};
    if (link->backlog.size)
        return (struct pollfd){.fd = link->fd, .events = POLLIN | POLLOUT};
    return (struct pollfd){.fd = link->fd, .events = POLLIN};
}

static bool lost(const struct link *link, int cause, struct error *error)
{
    const char *gone = link->serial ? "the device is gone" : "the other side closed the connection";
    return FAIL(error, ERROR_OFFLINE, "lost %s: %s", link->settings.device,
                cause ? errno_text(cause) : gone);
}

bool link_read(struct link *link, struct link_input *input, struct error *error)
{
    ssize_t got = read(link->fd, input->bytes, sizeof input->bytes);
    input->size = (size_t)MAX(got, 0);
    /* An unplugged adapter polls as readable and then reads as zero bytes. */
    if (got == 0)
        return lost(link, 0, error);
    if (got < 0 && errno != EAGAIN && errno != EINTR)
        return lost(link, errno, error);
    link->has_received |= got > 0;
    if (link->serial && link->settings.parity != PARITY_NONE)
        input->size = parity_marks_remove(&link->marks, input->bytes, input->size, input->damaged);
    else
        memset(input->damaged, false, input->size);
    return true;
}

bool link_write(struct link *link, const uint8_t *bytes, size_t size, struct error *error)
{
    buffer_add(&link->backlog, bytes, size);
    ssize_t sent = write(link->fd, link->backlog.data, link->backlog.size);
    if (sent < 0 && errno != EAGAIN && errno != EINTR)
        return lost(link, errno, error);
    buffer_consume(&link->backlog, (size_t)MAX(sent, 0));
    if (link->backlog.size > BACKLOG_LIMIT)
        return FAIL(error, ERROR_OFFLINE, "%s takes no data; check \"flow\" and the CTS wire",
                    link->settings.device);
    return true;
}

bool link_set_baud(struct link *link, unsigned baud, struct error *error)
{
    struct link_settings next = link->settings;
    struct error ignored;
    next.baud = baud;
    if (link->serial && !terminal_configure(link->fd, &next, error)) {
        terminal_configure(link->fd, &link->settings, &ignored);
        return false;
    }
    link->settings = next;
    return true;
}

bool link_takes_baud(struct link *link, unsigned baud, struct error *error)
{
    unsigned before = link->settings.baud;
    return link_set_baud(link, baud, error) && link_set_baud(link, before, error);
}

void link_discard_output(struct link *link)
{
    buffer_truncate(&link->backlog, 0);
    if (link->serial)
        serial_discard_held_output(link->serial);
}
