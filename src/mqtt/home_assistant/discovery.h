/* Spreads a device's description over as many discovery messages as the broker needs. Any thread.
 * The caller owns the results. */
#pragma once

#include <jansson.h>

/* The topic of the message with this index. */
char *discovery_topic(const char *prefix, const char *device_id, size_t index);
/* A list of descriptions of the same device, each with some of the components and, if that can be
 * done, within the limit in bytes. */
json_t *discovery_split(const json_t *device, size_t limit);
