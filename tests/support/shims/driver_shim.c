/* Gives ptys the manners of real serial drivers and of newer libraries. DRIVER_QUIRK names one:
 *
 *   slow_uart    rates above 115200 are not taken, and no error says so
 *   no_termios2  only the older ioctls exist, as under qemu-user 7.2
 *   rs485        the port has an RS-485 mode, whose changes are logged
 *   raw_marks    the far end writes the kernel's parity marks itself
 *   held_output  close() waits until a signal comes, as it does while CTS is low
 *   dead_close   close() never returns
 *   dead_open    open() never returns
 *   own_lock     sp_open() takes the lock, and leaks its descriptor if it cannot, as 0.1.2 does */
#include <asm/termbits.h>
#include <dlfcn.h>
#include <errno.h>
#include <libserialport.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* From fcntl.h and sys/file.h, which would rename open() to open64(). */
int flock(int fd, int operation);
enum { LOCK_AT_ONCE = 2 | 4 };

static bool has_quirk(const char *name)
{
    const char *quirk = secure_getenv("DRIVER_QUIRK");
    return quirk && strcmp(quirk, name) == 0;
}

static int keep_rs485(unsigned long request, struct serial_rs485 *mode)
{
    static struct serial_rs485 kept = {SER_RS485_RTS_AFTER_SEND, .delay_rts_after_send = 2};
    if (request == TIOCGRS485) {
        *mode = kept;
        return 0;
    }
    kept = *mode;
    dprintf(STDERR_FILENO, "RS-485 flags %u, delay %u\n", kept.flags, kept.delay_rts_after_send);
    return 0;
}

int ioctl(int fd, unsigned long request, ...)
{
    int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (has_quirk("rs485") && (request == TIOCGRS485 || request == TIOCSRS485))
        return keep_rs485(request, argument);
    if (has_quirk("no_termios2") && (request == TCGETS2 || request == TCSETS2)) {
        errno = ENOSYS;
        return -1;
    }
    if (request != TCSETS2)
        return real(fd, request, argument);
    struct termios2 terminal = *(struct termios2 *)argument;
    if (has_quirk("slow_uart") && terminal.c_ospeed > 115200)
        terminal.c_cflag = (terminal.c_cflag & ~CBAUD) | B115200;
    if (has_quirk("raw_marks"))
        terminal.c_iflag &= ~PARMRK;
    return real(fd, request, &terminal);
}

static _Noreturn void hang(const char *call)
{
    dprintf(STDERR_FILENO, "%s hangs\n", call);
    for (;;)
        pause();
}

/* Only a port's last close waits, and that is the one of the descriptor that holds the lock. */
static bool was_in_use(int fd)
{
    struct termios2 terminal;
    return syscall(SYS_ioctl, fd, TCGETS2, &terminal) == 0 && flock(fd, LOCK_AT_ONCE) == 0;
}

int close(int fd)
{
    int (*real)(int) = dlsym(RTLD_NEXT, "close");
    if (has_quirk("dead_close") && was_in_use(fd))
        hang("close");
    if (has_quirk("held_output") && was_in_use(fd))
        pause();
    return real(fd);
}

int open64(const char *path, int flags, unsigned mode)
{
    int (*real)(const char *, int, ...) = dlsym(RTLD_NEXT, "open64");
    if (has_quirk("dead_open") && strstr(path, "/tty"))
        hang("open");
    return real(path, flags, mode);
}

enum sp_return sp_open(struct sp_port *port, enum sp_mode flags)
{
    __typeof__(sp_open) *real = dlsym(RTLD_NEXT, "sp_open");
    __typeof__(sp_get_port_handle) *get_handle = dlsym(RTLD_NEXT, "sp_get_port_handle");
    enum sp_return result = real(port, flags);
    int fd = -1;
    if (result != SP_OK || !has_quirk("own_lock"))
        return result;
    get_handle(port, &fd);
    return flock(fd, LOCK_AT_ONCE) == 0 ? SP_OK : SP_ERR_FAIL;
}
