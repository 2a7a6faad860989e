/* Times as panels keep them: six bytes of wall-clock time, without a zone. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { CALENDAR_SIZE = 6 }; /* year - 2000, month, day, hour, minute, second */

/* "now", Unix seconds and a time in UTC ("...Z") give the gateway's local time; any other
 * "2026-01-31T12:00:00" is taken as written. Sunday is weekday 0. */
bool calendar_parse(const json_t *value, struct buffer *out, int64_t *weekday, struct error *error);
void calendar_format(struct buffer *out, const uint8_t time[CALENDAR_SIZE]);
/* The time in seconds, as if it were UTC. It is only good for comparing two times. */
int64_t calendar_seconds(const uint8_t time[CALENDAR_SIZE]);
