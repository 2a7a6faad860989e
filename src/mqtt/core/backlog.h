/* Messages that wait: in order for room, or parked until their topic may be tried again. Only the
 * newest retained message of a topic is parked. A zeroed backlog is empty. Only the MQTT thread. */
#pragma once

#include "base/queue.h"
#include "mqtt/core/publication.h"

#include <jansson.h>

struct backlog {
    struct queue waiting; /* of publications */
    json_t *parked;       /* payloads by topic, or NULL */
    json_t *to_retry;     /* the same, taken out to be tried */
    unsigned version;     /* of the refusals, when the parked were last taken out */
};

void backlog_clear(struct backlog *backlog);
/* These two copy the message, and return false if there is no room. */
bool backlog_add(struct backlog *backlog, const struct publication *publication);
bool backlog_park(struct backlog *backlog, const struct publication *publication);
/* A newer retained message is being sent on this topic. */
void backlog_outdate(struct backlog *backlog, const char *topic);
/* Once for each version of the refusals, the parked messages come up again. */
void backlog_review(struct backlog *backlog, unsigned refusals_version);
/* Whether there is one to take. */
bool backlog_has_next(const struct backlog *backlog);
/* The caller frees it. */
struct publication *backlog_take(struct backlog *backlog);
