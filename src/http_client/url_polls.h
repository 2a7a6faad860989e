/* Asks each `source.url` for its value, again and again. Variables with the same URL and headers
 * share one request. Only the HTTP client's thread, with the gateway's lock held. */
#pragma once

#include "gateway/slot.h"
#include "http_client/transfers.h"

struct url_polls;

struct url_polls *url_polls_new(struct slot *slot, struct transfers *transfers);
void url_polls_free(struct url_polls *polls);
/* Follows a reload. Call it first, each time that the lock has been taken. */
void url_polls_refresh(struct url_polls *polls);
/* Takes the answers, and starts the requests that are due. Returns when to call it again. */
micros url_polls_tick(struct url_polls *polls);

/* A message is on its way to a device. Its variable ignores answers from now on, since they could
 * undo the input. */
void url_polls_note_input(struct url_polls *polls, const struct queued_message *queued);
/* That message has been dealt with. If it `may_have_acted`, its variable's source and those on the
 * same server are asked again soon. */
void url_polls_note_call(struct url_polls *polls, const struct queued_message *queued,
                         bool may_have_acted);
