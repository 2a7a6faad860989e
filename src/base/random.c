#include "base/random.h"

#include "base/clock.h"

#include <sys/random.h>

uint64_t random_number(void)
{
    uint64_t number;
    if (getrandom(&number, sizeof number, GRND_NONBLOCK) == sizeof number)
        return number;
    /* Early in a boot the kernel has no random numbers yet. The clock serves instead, since no two
     * boots take the same number of microseconds. */
    return (uint64_t)clock_now() * UINT64_C(0x9E3779B97F4A7C15);
}
