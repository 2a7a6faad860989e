/* The writes whose senders want an answer once the panel has them. */
#pragma once

#include "engine/shadow/shadow.h"

struct waiters;

struct waiters *waiters_new(const struct engine_context *context, const struct shadow *shadow);
/* None may be left. */
void waiters_free(struct waiters *waiters);
size_t waiters_count(const struct waiters *waiters);
/* Takes over the request and its result. `values` has one for each item. */
void waiters_add(struct waiters *waiters, struct request *request, const struct encoded *values,
                 json_t *result, micros stamp);
/* Writes may have been confirmed. */
void waiters_wake(struct waiters *waiters);
/* Answers those that are confirmed or overdue; for a panel that is `offline`, all. */
void waiters_review(struct waiters *waiters, bool offline);
void waiters_fail(struct waiters *waiters, struct span span, const struct error *error);
