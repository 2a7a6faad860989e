/* The descriptors and threads that a configuration takes, and whether the process can have them. */
#pragma once

#include "config/config.h"
#include "gateway/gateway.h"

struct needs needs_of(const struct config *config);
/* Without the lines of panels that are offline, which may be closed. From the main thread. */
struct needs needs_held(struct needs needs, const struct gateway *gateway);
/* Tries to get what `next` takes beyond `held`, and gives it back. Only trying tells, since a
 * container's limits count too. */
bool needs_can_be_met(struct needs next, struct needs held, struct error *error);
