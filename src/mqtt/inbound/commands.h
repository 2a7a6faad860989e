/* Turns messages on a panel's cmd/ and sim/ topics into requests, unless they only come out of the
 * broker's retained store or clear it. Only the MQTT thread, with the gateway's lock held. */
#pragma once

#include "mqtt/core/arrival.h"
#include "mqtt/inbound/batch.h"

struct commands {
    struct batch *batch;
    json_t *retained; /* the topics that are known to hold a retained command, as keys */
};

void commands_init(struct commands *commands, struct batch *batch);
void commands_destroy(struct commands *commands);
/* Takes over the request, in which only the members about its origin are set so far. */
void commands_take(struct commands *commands, struct panel_handle *handle, const char *path,
                   const struct arrival *arrival, struct request *request);
