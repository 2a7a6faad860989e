/* The write requests whose clients want an answer only once the panel has the values. Each is kept
 * here until its cells are confirmed, fail, or time out.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/shadow/shadow.h"

struct waiters;

struct waiters *waiters_new(const struct engine_context *context, const struct shadow *shadow);
/* No request may still be waiting. */
void waiters_free(struct waiters *waiters);
size_t waiters_count(const struct waiters *waiters);
/* Takes over the request and its result. `values` has one for each item. */
void waiters_add(struct waiters *waiters, struct request *request, const struct encoded *values,
                 json_t *result, micros stamp);
/* Some writes may have been confirmed, so the next waiters_review() has to check every request. */
void waiters_wake(struct waiters *waiters);
/* Answers the requests that are confirmed or overdue. If the panel is `offline`, it answers the
 * others too, as "pending". */
void waiters_review(struct waiters *waiters, bool offline);
void waiters_fail(struct waiters *waiters, struct span span, const struct error *error);
