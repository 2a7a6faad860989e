/* Finds the request for the 0 that ends the press of a `hold` button.
 *
 * That message is made from a record on the disk, which has no headers and no URL with secrets. So
 * those are remembered from the press, or after a restart taken from the configuration. Only the
 * HTTP client's thread, with the gateway's lock held. `pressed` is an object that the caller keeps,
 * and that starts empty. */
#pragma once

#include "gateway/gateway.h"

void hold_calls_remember(json_t *pressed, const struct queued_message *press);
void hold_calls_forget(json_t *pressed, const struct queued_message *end);
/* Adds what the message's `call` lacks. Fails if that is known nowhere. */
bool hold_calls_complete(const json_t *pressed, const struct gateway *gateway,
                         struct queued_message *end);
