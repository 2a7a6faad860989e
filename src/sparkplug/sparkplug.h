/* The gateway as a Sparkplug B edge node, with a thread and a broker connection of its own.
 * The main thread starts and stops it. */
#pragma once

#include "api/gateway.h"
#include "config/config.h"

struct sparkplug;

/* Keeps its own reference to the configuration. */
struct sparkplug *sparkplug_start(struct gateway *gateway, const struct sparkplug_config *config);
/* Announces the node's death, for a second at most. */
void sparkplug_stop(struct sparkplug *sparkplug);
