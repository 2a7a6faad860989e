/* Who may ask what: the checks of host, origin and token. Only the HTTP thread. */
#pragma once

#include "http/core/call.h"

/* By enum access. */
extern const char *const access_names[];

/* Refuses what a page from a foreign site has sent, and sets the call's `cors_origin`. */
bool access_check_source(struct http_call *call, struct error *error);
/* Sets the call's `access`, and checks that this is enough for its route. */
bool access_check_token(struct http_call *call, struct error *error);
