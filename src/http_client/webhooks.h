/* Delivers the journal to each webhook, one entry at a time. A webhook's position moves on only
 * after the answer, so a crash can repeat an entry but not lose one. Only the HTTP client's thread,
 * with the gateway's lock held, unless a comment says otherwise. */
#pragma once

#include "gateway/slot.h"
#include "http_client/transfers.h"

struct webhooks;

/* Copies the list from webhook_config_read(). */
struct webhooks *webhooks_new(struct slot *slot, struct transfers *transfers, const json_t *list);
void webhooks_free(struct webhooks *webhooks);
/* Takes the answers, and sends the next entries unless it `is_leaving`. Returns when to call it
 * again. */
micros webhooks_tick(struct webhooks *webhooks, bool is_leaving);
/* Whether an entry has been sent, and would be repeated if the adapter stopped now. */
bool webhooks_await_answer(const struct webhooks *webhooks);

/* These two are members of the adapter, for any thread. */
void webhooks_describe(struct slot *slot, json_t *status);
void webhooks_add_metrics(struct slot *slot, struct buffer *text);
