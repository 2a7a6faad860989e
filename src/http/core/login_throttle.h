/* Slows down the guessing of tokens. A call with a wrong token waits for its answer, and longer the
 * more such calls its address has open. A call still counts after its client has disconnected.
 *
 * While an address has very many calls waiting, its calls with a right token wait just as long.
 * Otherwise a guesser could take any delay for a "no", and not wait for the answer. A right token
 * is never refused. The list does not own the calls. Only the HTTP thread. */
#pragma once

#include "http/core/call.h"

/* A zeroed list is empty. */
struct login_throttle {
    struct http_call *first;
};

/* Call it after the token has been checked. Returns whether the call is now suspended. */
bool login_throttle_hold(struct login_throttle *throttle, struct http_call *call);
/* Resumes those that are due by `now`. */
void login_throttle_release(struct login_throttle *throttle, micros now);
micros login_throttle_next_due(const struct login_throttle *throttle);
