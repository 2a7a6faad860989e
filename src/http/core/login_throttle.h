/* Calls with a wrong token wait for their answer, and longer the more of them an address has open.
 * One that hangs up keeps its place. While an address floods the list, its right tokens wait just
 * as long, so that impatience learns nothing; none is ever refused. The list does not own the
 * calls. Only the HTTP thread. */
#pragma once

#include "http/core/call.h"

/* A zeroed list is empty. */
struct login_throttle {
    struct http_call *first;
};

/* For a call whose token has been judged. Returns whether it is now suspended. */
bool login_throttle_hold(struct login_throttle *throttle, struct http_call *call);
/* Resumes those that are due by `now`. */
void login_throttle_release(struct login_throttle *throttle, micros now);
micros login_throttle_next_due(const struct login_throttle *throttle);
