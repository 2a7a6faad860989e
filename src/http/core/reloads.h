/* The calls that wait for a reload of the gateway. Their connections are suspended, and the list
 * does not own them. Only the HTTP thread, or the main thread once that has ended. */
#pragma once

#include "http/core/call.h"

/* A zeroed list is empty. */
struct reload_calls {
    struct http_call *first;
    unsigned unsent; /* calls that have waited, and whose responses have not left yet */
};

/* Asks for a reload, and suspends the call. */
void serve_reload(struct http_call *call);
/* Responds to each call whose reload has ended, and resumes it. If the server `is_stopping`, the
 * calls whose reload has not begun get an error. */
void reloads_answer(struct reload_calls *reloads, bool is_stopping);
