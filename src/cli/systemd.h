/* Tells systemd how the service is doing. The protocol is one datagram, so it needs no library.
 * Both functions do nothing outside systemd. Only the main thread. */
#pragma once

#include "base/clock.h"

void systemd_notify(const char *state);
/* 0 without a watchdog. */
micros systemd_watchdog_interval(void);
