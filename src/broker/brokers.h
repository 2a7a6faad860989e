/* Which of the configured brokers to try next, when, and with what. It also tells the log and the
 * status page how that goes. Only the connection's thread, once it has been set up. */
#pragma once

#include "broker/broker_config.h"
#include "broker/role.h"

struct brokers {
    struct slot *slot;
    const struct broker_config *config; /* borrowed */
    const struct role *role;
    size_t current;
    struct capabilities asked; /* in the next attempt, or the one under way */
    unsigned
        hangups_left[BROKER_LIMIT]; /* hang-ups before one that has spoken 5 is tried without */
    unsigned skipped[BROKER_LIMIT]; /* of its addresses, since one may accept and be no broker */
    struct backoff backoff;
    json_t *logged; /* the last trouble with each broker, by URL */
};

/* What the broker did not like about a CONNECT. */
enum objection {
    OBJECTION_NONE,   /* or nothing that another attempt can mend */
    OBJECTION_HANGUP, /* it hung up, as some do that lack version 5 */
    OBJECTION_VERSION,
    OBJECTION_RETAIN,
    OBJECTION_QOS,
};

/* How a connection, or an attempt at one, has ended. */
struct broker_failure {
    const char *reason;
    bool was_connected;
    bool cause_is_known; /* and will be avoided */
    enum objection objection;
    micros lasted; /* since the attempt began */
};

void brokers_init(struct brokers *brokers, struct slot *slot, const struct broker_config *config,
                  const struct role *role);
void brokers_destroy(struct brokers *brokers);
const struct broker *brokers_current(const struct brokers *brokers);
void brokers_connected(struct brokers *brokers);
/* Shows the broker as online. Takes over the list of what it refuses. */
void brokers_show_online(struct brokers *brokers, json_t *refused);
/* Chooses the next attempt, and returns how long to wait before it. Takes over `refused` too. */
micros brokers_failed(struct brokers *brokers, const struct broker_failure *failure,
                      json_t *refused);
