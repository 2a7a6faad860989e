/* A machine without a real-time clock: each program starts in the first second of 1970. */
#include <dlfcn.h>
#include <time.h>

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    int (*real)(clockid_t, struct timespec *) = dlsym(RTLD_NEXT, "clock_gettime");
    if (clock_id != CLOCK_REALTIME)
        return real(clock_id, tp);
    *tp = (struct timespec){.tv_sec = 1};
    return 0;
}
