/* Time. Deadlines and durations are microseconds on the monotonic clock. Any thread; a backoff or a
 * throttle belongs to one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

typedef int64_t micros;

#define MILLISECONDS(count) ((micros)(count)*1000)
#define SECONDS(count) ((micros)(count)*1000000)
#define NEVER INT64_MAX

enum { TIMESTAMP_SIZE = 32 };

micros clock_now(void);
int64_t clock_unix_ms(void);
/* clock_unix_ms() plus the offset of the host's time zone. */
int64_t clock_local_ms(void);
/* Between Unix seconds and the fields of the host's local time. */
void clock_to_local(time_t time, struct tm *fields);
time_t clock_from_local(struct tm *fields);
/* RFC 3339, UTC, with milliseconds. */
void clock_timestamp(char text[TIMESTAMP_SIZE]);
/* The same for another time than now. */
void clock_format(int64_t unix_ms, char text[TIMESTAMP_SIZE]);

/* Pauses between attempts, doubling from 100 ms to 2 s. Zero it after a success. */
struct backoff {
    micros pause;
};

micros backoff_next(struct backoff *backoff);

/* Lets error replies through at 50 a second, after a burst of 200. Zero it to start. */
struct throttle {
    micros paid_until; /* when the replies so far would have ended at the steady rate */
};

bool throttle_allows(struct throttle *throttle, micros now);
