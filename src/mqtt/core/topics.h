/* The topics that several files of this folder must agree on. Any thread. */
#pragma once

#include <stdbool.h>

#define USUAL_DISCOVERY_PREFIX "homeassistant"
#define MARKER_PATH "sync/marker"

/* The caller frees what these return. */

/* Where a gateway says whether it is online. */
char *topic_gateway_status(const char *prefix, const char *gateway_name);
char *topic_of_panel(const char *prefix, const char *panel, const char *path);

/* What follows the prefix and its slash, or NULL if the topic lies elsewhere. Part of `topic`. */
const char *topic_below(const char *prefix, const char *topic);
/* Whether it is among the topics on which a gateway takes requests or publishes. */
bool topic_is_gateways(const char *prefix, const char *topic);
