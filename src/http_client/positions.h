/* How far each webhook has got in the journal, as records of the gateway. The main thread while the
 * adapter is being configured, and the HTTP client's thread after that. */
#pragma once

#include "gateway/gateway.h"

/* Gives each webhook in the list a position, unless it has one. A new one gets the newest entry,
 * but none after `limit`. Returns false if the store has to be read first. */
bool positions_settle(struct gateway *gateway, const json_t *webhooks, int64_t limit);
/* The id of the last entry that the webhook is done with. Settle the positions first. */
int64_t position_load(struct gateway *gateway, const json_t *webhook);
void position_save(struct gateway *gateway, const json_t *webhook, int64_t id);
