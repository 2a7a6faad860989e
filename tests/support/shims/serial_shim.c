/* Preloaded into the gateway, this makes libserialport take a pty for a real port: it answers the
 * look-ups in /sys/class/tty, and the modem lines that a pty lacks. */
#include <dlfcn.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PTY_IN_SYSFS "/sys/class/tty/pts/"

static int is_pty(const char *path)
{
    return strncmp(path, PTY_IN_SYSFS, strlen(PTY_IN_SYSFS)) == 0;
}

int __lxstat(int version, const char *path, struct stat *status)
{
    (void)version;
    return lstat(is_pty(path) ? "/proc/self" : path, status);
}

/* The same for a library that was built against glibc 2.33 or later. */
int lstat_of_library(const char *path, void *status) __asm__("lstat");
int lstat_of_library(const char *path, void *status)
{
    int (*real)(const char *, void *) = dlsym(RTLD_NEXT, "lstat");
    return real(is_pty(path) ? "/proc/self" : path, status);
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
ssize_t readlink(const char *path, char *target, size_t size)
{
    static const char device[] = "../../devices/virtual/tty/pts";
    ssize_t (*real)(const char *, char *, size_t) = dlsym(RTLD_NEXT, "readlink");
    if (!is_pty(path) || size < sizeof device)
        return real(path, target, size);
    memcpy(target, device, sizeof device);
    return sizeof device - 1;
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request == TIOCMGET)
        *(int *)argument = 0;
    if (request == TIOCMGET || request == TIOCMBIS || request == TIOCMBIC)
        return 0;
    return (int)syscall(SYS_ioctl, fd, request, argument);
}
