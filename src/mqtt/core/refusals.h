/* The topics and filters that the broker refuses, and when each is tried again. A refusal holds up
 * nothing but its own topic. They last across connections, and the status shows them. Only the
 * MQTT thread. */
#pragma once

#include "base/clock.h"

#include <jansson.h>

enum action { ACTION_PUBLISH, ACTION_SUBSCRIBE };

/* What a failed try costs. The higher the cost, the longer the pause between tries. */
enum cost { COST_A_PACKET, COST_THE_CONNECTION };

enum permit {
    PERMIT_NONE,
    PERMIT_FREE,  /* it has not been refused */
    PERMIT_RETRY, /* one try, which has now been counted */
    PERMIT_RISK,  /* one such try, which may end the connection */
};

struct refusals;

struct refusals *refusals_new(void);
void refusals_free(struct refusals *refusals);
/* Call it on each new connection. For the first seconds no try may risk the connection, so that
 * other messages get through. */
void refusals_start(struct refusals *refusals);

void refusals_add(struct refusals *refusals, enum action action, const char *topic, enum cost cost,
                  const char *reason);
/* The broker has accepted it, or it is no longer wanted. Returns whether it had been refused. */
bool refusals_remove(struct refusals *refusals, enum action action, const char *topic);
bool refusals_have(const struct refusals *refusals, enum action action, const char *topic);
bool refusals_cost_the_connection(const struct refusals *refusals, enum action action,
                                  const char *topic);
/* Whether a packet may be sent. A permit counts as a try, so ask only if the packet can be sent at
 * once. */
enum permit refusals_permit(struct refusals *refusals, enum action action, const char *topic);

/* A number that changes whenever a permit may have changed. Whoever has held a message back should
 * then try again. */
unsigned refusals_version(const struct refusals *refusals);
/* Changes the version when a retry becomes due, and forgets old refusals. Returns when to call
 * again. */
micros refusals_serve(struct refusals *refusals);
/* A new list of up to 20 refusals, each as {"action", "topic", "reason"}. */
json_t *refusals_to_json(const struct refusals *refusals);
