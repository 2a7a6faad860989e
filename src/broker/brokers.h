/* Chooses which of the configured brokers to try next, when, and with which capabilities. It also
 * logs the results, and sets the slot's status. The connection owns it. Only the connection's
 * thread, once it has been set up. */
#pragma once

#include "broker/broker_config.h"
#include "broker/role.h"

struct brokers {
    struct slot *slot;
    const struct broker_config *config; /* borrowed */
    const struct role *role;
    size_t current;
    struct capabilities asked; /* in the next attempt, or the one under way */
    /* For a broker that has accepted MQTT 5 before: how many more hang-ups count as an outage,
     * before 3.1.1 is tried. */
    unsigned hangups_left[BROKER_LIMIT];
    /* How many of each broker's addresses to skip. An address may accept TCP connections and yet
     * not be a broker. */
    unsigned skipped[BROKER_LIMIT];
    struct backoff backoff;
    json_t *logged; /* the last error that was logged for each broker, by URL */
};

/* What the broker did not like about a CONNECT. */
enum objection {
    OBJECTION_NONE,   /* or nothing that asking for less would help */
    OBJECTION_HANGUP, /* it hung up, as some do that lack version 5 */
    OBJECTION_VERSION,
    OBJECTION_RETAIN,
    OBJECTION_QOS,
};

/* How a connection, or an attempt at one, has ended. */
struct broker_failure {
    const char *reason;
    bool was_connected;
    bool cause_is_known; /* the role knows the cause, and will avoid it */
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
