#include "base/clock.h"

#include "base/memory.h"

#include <pthread.h>
#include <stdio.h>
#include <time.h>

static micros read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return SECONDS(time.tv_sec) + time.tv_nsec / 1000;
}

micros clock_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t clock_unix_ms(void)
{
    return read_clock(CLOCK_REALTIME) / 1000;
}

static pthread_mutex_t zone_lock = PTHREAD_MUTEX_INITIALIZER;

void clock_to_local(time_t time, struct tm *fields)
{
    *fields = (struct tm){0};
    pthread_mutex_lock(&zone_lock);
    tzset(); /* the host may have been given another zone */
    localtime_r(&time, fields);
    pthread_mutex_unlock(&zone_lock);
}

time_t clock_from_local(struct tm *fields)
{
    pthread_mutex_lock(&zone_lock);
    time_t time = mktime(fields);
    pthread_mutex_unlock(&zone_lock);
    return time;
}

int64_t clock_local_ms(void)
{
    int64_t ms = clock_unix_ms();
    struct tm fields;
    clock_to_local((time_t)(ms / 1000), &fields);
    return ms + 1000 * (int64_t)fields.tm_gmtoff;
}

void clock_timestamp(char text[TIMESTAMP_SIZE])
{
    clock_format(clock_unix_ms(), text);
}

void clock_format(int64_t unix_ms, char text[TIMESTAMP_SIZE])
{
    time_t seconds = (time_t)(unix_ms / 1000);
    struct tm utc = {0};
    gmtime_r(&seconds, &utc);
    size_t size = strftime(text, TIMESTAMP_SIZE, "%Y-%m-%dT%H:%M:%S", &utc);
    snprintf(text + size, TIMESTAMP_SIZE - size, ".%03dZ", (int)(unix_ms % 1000));
}

micros backoff_next(struct backoff *backoff)
{
    backoff->pause = backoff->pause ? MIN(backoff->pause * 2, SECONDS(2)) : MILLISECONDS(100);
    return backoff->pause;
}

bool throttle_allows(struct throttle *throttle, micros now)
{
    enum { BURST = 200 };
    const micros cost = MILLISECONDS(20);
    micros paid_until = MAX(throttle->paid_until, now) + cost;
    if (paid_until > now + BURST * cost)
        return false;
    throttle->paid_until = paid_until;
    return true;
}
