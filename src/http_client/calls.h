/* Sends the panels' target messages to URLs soon, or not at all. One that is not delivered in time
 * is dropped, counted and reported. Only the HTTP client's thread, with the gateway's lock held. */
#pragma once

#include "gateway/slot.h"
#include "http_client/url_polls.h"

struct calls;

struct calls *calls_new(struct slot *slot, struct transfers *transfers, struct url_polls *polls);
/* Drops what is left. */
void calls_free(struct calls *calls);
/* Takes new messages and answers, and starts what may start. Returns when to call it again. */
micros calls_tick(struct calls *calls);
/* The adapter is about to stop, so the panels are asked for their last messages. */
void calls_leave(struct calls *calls);
/* Since calls_leave(): whether all of those have come, and have been dealt with. */
bool calls_are_finished(const struct calls *calls);
