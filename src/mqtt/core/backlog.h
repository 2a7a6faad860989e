/* Messages that cannot be sent yet. Those that wait for room are in a queue. Retained messages on a
 * refused topic are "parked" until it may be tried again, and only the newest of each topic is
 * kept. The publisher owns the backlog, and a zeroed one is empty. Only the MQTT thread. */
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
/* Drops the parked message of this topic, because a newer one is being sent. */
void backlog_outdate(struct backlog *backlog, const char *topic);
/* If the refusals have changed since the last call, makes the parked messages available to
 * backlog_take() again. */
void backlog_review(struct backlog *backlog, unsigned refusals_version);
/* Whether there is one to take. */
bool backlog_has_next(const struct backlog *backlog);
/* The caller frees it. */
struct publication *backlog_take(struct backlog *backlog);
