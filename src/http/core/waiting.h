/* The calls that wait for a panel's answer. Their connections are suspended, so they hold up no
 * other call. The list does not own them. Only the HTTP thread, with the gateway's lock held. */
#pragma once

#include "http/core/call.h"

/* A zeroed list is empty. */
struct waiting_calls {
    struct http_call *first;
};

/* Takes over the request, sends it to the call's panel and suspends the call. If the panel cannot
 * take it, responds with the error instead. */
void waiting_submit(struct waiting_calls *waiting, struct http_call *call, struct request *request);
/* Responds to the call that waits for this answer, and resumes it. False if there is none. */
bool waiting_answer(struct waiting_calls *waiting, const struct notification *notification);
/* Responds to every call with an error, and resumes it. */
void waiting_cancel(struct waiting_calls *waiting);
