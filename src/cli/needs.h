/* The descriptors and threads that a configuration takes, and whether the process can have them. */
#pragma once

#include "config/config.h"
#include "gateway/gateway.h"

struct needs needs_of(const struct config *config);
/* How much of `needs` the running gateway is sure to hold. The line of a panel that is offline may
 * be closed, so it is not counted. Only the main thread. */
struct needs needs_held(struct needs needs, const struct gateway *gateway);
/* Tries to get what `next` takes beyond `held`, and gives it back. Reading the process's limits
 * would not be enough, since those of a container count too. */
bool needs_can_be_met(struct needs next, struct needs held, struct error *error);
