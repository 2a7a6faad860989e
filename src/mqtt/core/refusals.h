/* The topics and filters that the broker refuses, and when each is tried again. A refusal holds up
 * nothing but its own topic. They last across connections, and the status shows them. Only the
 * MQTT thread. */
#pragma once

#include "base/clock.h"

#include <jansson.h>

enum action { ACTION_PUBLISH, ACTION_SUBSCRIBE };

/* What each try costs, and so how rare they must be. */
enum cost { COST_A_PACKET, COST_THE_CONNECTION };

enum permit {
    PERMIT_NONE,
    PERMIT_FREE,  /* nothing is known against it */
    PERMIT_RETRY, /* one try, which has now been counted */
    PERMIT_RISK,  /* likewise, and it may end the connection */
};

struct refusals;

struct refusals *refusals_new(void);
void refusals_free(struct refusals *refusals);
/* On each new connection. It is left to work for a while before any try may end it. */
void refusals_start(struct refusals *refusals);

void refusals_add(struct refusals *refusals, enum action action, const char *topic, enum cost cost,
                  const char *reason);
/* The broker has accepted it, or it is no longer wanted. Returns whether it had been refused. */
bool refusals_remove(struct refusals *refusals, enum action action, const char *topic);
bool refusals_have(const struct refusals *refusals, enum action action, const char *topic);
bool refusals_cost_the_connection(const struct refusals *refusals, enum action action,
                                  const char *topic);
/* Ask only when the packet can be sent at once. */
enum permit refusals_permit(struct refusals *refusals, enum action action, const char *topic);

/* Changes whenever a permit may have, so that whoever has held something back looks again. */
unsigned refusals_version(const struct refusals *refusals);
/* Looks after the times. Returns when to call again. */
micros refusals_serve(struct refusals *refusals);
/* The first of them, each as {"action", "topic", "reason"}. */
json_t *refusals_to_json(const struct refusals *refusals);
