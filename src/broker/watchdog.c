#include "broker/watchdog.h"

#include "base/memory.h"

#define FIRST_TIMEOUT SECONDS(1)

enum { DOUBLING_LIMIT = 4 };

bool watchdog_check(struct watchdog *watchdog, struct mosquitto *client, micros waits_since)
{
    micros now = clock_now();
    micros timeout = FIRST_TIMEOUT << MIN(watchdog->timeouts, DOUBLING_LIMIT);
    if (waits_since != watchdog->waits_since)
        *watchdog = (struct watchdog){.timeouts = watchdog->timeouts, .waits_since = waits_since};
    if (waits_since == NEVER || now - waits_since < 2 * timeout)
        return false;
    if (!watchdog->probe_mid)
        mosquitto_unsubscribe(client, &watchdog->probe_mid, UNUSED_FILTER);
    return watchdog->answered_at && now - watchdog->answered_at >= timeout;
}

void watchdog_note_answer(struct watchdog *watchdog, int mid)
{
    if (mid == watchdog->probe_mid)
        watchdog->answered_at = clock_now();
}

void watchdog_note_end(struct watchdog *watchdog, bool ignored, bool cause_is_known)
{
    *watchdog =
        (struct watchdog){.timeouts = ignored && !cause_is_known ? watchdog->timeouts + 1 : 0};
}
