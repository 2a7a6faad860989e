/* What a panel's "device" may be. */
#pragma once

#include "base/error.h"

/* Refuses what is no address of a device server, and what only passes for a path in `folder`. */
bool device_check(const char *device, const char *folder, struct error *error);
