/* Reports a descriptor that is closed twice, which could hit one that another thread has opened. */
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

int close(int fd)
{
    int (*real)(int) = dlsym(RTLD_NEXT, "close");
    int result = real(fd);
    if (result != 0 && errno == EBADF && fd >= 0)
        dprintf(STDERR_FILENO, "descriptor %d was closed twice\n", fd);
    return result;
}
