/* Checks a panel's "device". Any thread. */
#pragma once

#include "base/error.h"

/* Refuses a bad tcp:// address, and a missing file whose name is a common mistake, such as COM3.
 * Any other missing file passes, since a port may be plugged in later. */
bool device_check(const char *device, const char *folder, struct error *error);
