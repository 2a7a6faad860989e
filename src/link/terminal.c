/* The kernel's own termios2 is used, since the C library's termios knows only a list of rates. The
 * two headers cannot be included together. */
#include "link/terminal.h"

#include "base/log.h"

#include <asm/termbits.h>
#include <errno.h>
#include <linux/major.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

/* A driver reports the rate that its clock divider really gives. If that is further off than this,
 * the last bit of a byte is misread. */
enum { BAUD_TOLERANCE_PERCENT = 5 };

/* Rates with a code of their own keep it, so that `stty` and other programs can read them. */
static const struct {
    unsigned baud;
    tcflag_t code;
} codes[] = {{300, B300},         {600, B600},         {1200, B1200},       {2400, B2400},
             {4800, B4800},       {9600, B9600},       {19200, B19200},     {38400, B38400},
             {57600, B57600},     {115200, B115200},   {230400, B230400},   {460800, B460800},
             {500000, B500000},   {576000, B576000},   {921600, B921600},   {1000000, B1000000},
             {1500000, B1500000}, {2000000, B2000000}, {3000000, B3000000}, {4000000, B4000000}};

static tcflag_t baud_code(unsigned baud)
{
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (codes[i].baud == baud)
            return codes[i].code;
    return BOTHER;
}

/* Emulators such as qemu-user 7.2 lack termios2. The older ioctls take the first part of the same
 * struct, without the two rates, so they can do only the rates that have a code. */
static bool set_terminal(int fd, const struct termios2 *terminal)
{
    if (ioctl(fd, TCSETS2, terminal) == 0)
        return true;
    return errno == ENOSYS && (terminal->c_cflag & CBAUD) != BOTHER &&
           ioctl(fd, TCSETS, terminal) == 0;
}

static bool get_terminal(int fd, struct termios2 *terminal)
{
    if (ioctl(fd, TCGETS2, terminal) == 0)
        return true;
    if (errno != ENOSYS || ioctl(fd, TCGETS, terminal) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (codes[i].code == (terminal->c_cflag & CBAUD))
            terminal->c_ospeed = codes[i].baud;
    return true;
}

static struct termios2 wanted_for(const struct link_settings *settings)
{
    static const tcflag_t parities[] = {[PARITY_EVEN] = PARENB, [PARITY_ODD] = PARENB | PARODD};
    return (struct termios2){
        .c_iflag = settings->parity == PARITY_NONE ? 0 : INPCK | PARMRK,
        .c_cflag = CS8 | CLOCAL | CREAD | baud_code(settings->baud) | parities[settings->parity] |
                   (settings->rtscts ? CRTSCTS : 0),
        /* With a VMIN of 0, a read that finds nothing returns 0, just as when the device is
         * gone. */
        .c_cc = {[VMIN] = 1},
        .c_ispeed = settings->baud,
        .c_ospeed = settings->baud,
    };
}

static bool is_close_to(unsigned actual, unsigned wanted)
{
    return (MAX(actual, wanted) - MIN(actual, wanted)) * 100ULL <=
           (unsigned long long)wanted * BAUD_TOLERANCE_PERCENT;
}

bool terminal_configure(int fd, const struct link_settings *settings, struct error *error)
{
    const struct termios2 wanted = wanted_for(settings);
    struct termios2 actual = {0};
    if (!set_terminal(fd, &wanted) || !get_terminal(fd, &actual))
        return FAIL(error, ERROR_OFFLINE,
                    "cannot set %s to %u baud: %s; check that it is a serial port with this rate, "
                    "parity and flow control",
                    settings->device, settings->baud, errno_text(errno));
    if (!is_close_to(actual.c_ospeed, settings->baud))
        return FAIL(error, ERROR_UNSUPPORTED,
                    "%s does not take %u baud, and runs at %u instead; choose a rate that both the "
                    "port and the panel have, or use another adapter",
                    settings->device, settings->baud, actual.c_ospeed);
    tcflag_t refused = wanted.c_cflag & ~actual.c_cflag;
    /* A pty has no parity, and needs none. */
    if ((refused & (PARENB | PARODD)) && !terminal_is_pty(fd))
        return FAIL(error, ERROR_UNSUPPORTED,
                    "%s does not take this \"parity\"; turn it off in the panel's project, or use "
                    "another adapter",
                    settings->device);
    if (refused & CRTSCTS)
        log_warning("link", "%s has no RTS/CTS, so \"flow\" has no effect", settings->device);
    return true;
}

unsigned terminal_baud(int fd)
{
    struct termios2 terminal = {0};
    get_terminal(fd, &terminal);
    return terminal.c_ospeed;
}

bool terminal_is_pty(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && major(status.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
           major(status.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

size_t parity_marks_remove(struct parity_marks *marks, uint8_t *bytes, size_t size, bool *damaged)
{
    static const uint8_t mark[] = {0xFF, 0x00};
    size_t kept = 0;
    for (size_t i = 0; i < size; i++) {
        if (marks->seen < sizeof mark && bytes[i] == mark[marks->seen]) {
            marks->seen++;
            continue;
        }
        damaged[kept] = marks->seen == sizeof mark;
        bytes[kept++] = bytes[i];
        marks->seen = 0;
    }
    return kept;
}
