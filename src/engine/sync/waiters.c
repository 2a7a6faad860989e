#include "engine/sync/waiters.h"

#include "base/queue.h"

#define CONFIRMATION_TIMEOUT SECONDS(10)

struct waiter {
    struct request *request;
    json_t *result;
    micros stamp, deadline;
    struct span spans[]; /* one for each item */
};

struct waiters {
    struct engine_context context;
    const struct shadow *shadow;
    struct queue queue;
    bool woken;
};

struct waiters *waiters_new(const struct engine_context *context, const struct shadow *shadow)
{
    struct waiters *waiters = xalloc(sizeof *waiters);
    *waiters = (struct waiters){.context = *context, .shadow = shadow};
    return waiters;
}

void waiters_free(struct waiters *waiters)
{
    queue_free(&waiters->queue);
    free(waiters);
}

size_t waiters_count(const struct waiters *waiters)
{
    return waiters->queue.count;
}

void waiters_add(struct waiters *waiters, struct request *request, const struct encoded *values,
                 json_t *result, micros stamp)
{
    struct waiter *waiter = xalloc(sizeof *waiter + request->item_count * sizeof *waiter->spans);
    *waiter = (struct waiter){.request = request,
                              .result = result,
                              .stamp = stamp,
                              .deadline = timer_now(waiters->context.timer) + CONFIRMATION_TIMEOUT};
    for (size_t i = 0; i < request->item_count; i++)
        waiter->spans[i] = encoded_span(&request->items[i].place, &values[i]);
    queue_push(&waiters->queue, waiter);
    waiters_wake(waiters);
}

void waiters_wake(struct waiters *waiters)
{
    waiters->woken = true;
}

static void end_waiter(struct waiters *waiters, struct waiter *waiter, const struct error *error)
{
    if (error)
        json_decref(waiter->result);
    output_finish(waiters->context.output, waiter->request, error ? NULL : waiter->result, error);
    free(waiter);
}

static bool is_pending(const struct waiters *waiters, const struct waiter *waiter)
{
    for (size_t i = 0; i < waiter->request->item_count; i++)
        if (shadow_is_pending(waiters->shadow, waiter->spans[i], waiter->stamp))
            return true;
    return false;
}

/* Ends the waiter, or puts it back. */
static void review(struct waiters *waiters, struct waiter *waiter, bool offline)
{
    if (!is_pending(waiters, waiter)) {
        end_waiter(waiters, waiter, NULL);
    } else if (offline) {
        json_object_set_new(waiter->result, "pending", json_true());
        end_waiter(waiters, waiter, NULL);
    } else if (timer_due(waiters->context.timer, waiter->deadline)) {
        struct error error;
        error_set(&error, ERROR_TIMEOUT,
                  "the panel has not confirmed this in 10 s; the value is kept and "
                  "will be sent; if this persists, check the line and \"acks\"");
        end_waiter(waiters, waiter, &error);
    } else {
        queue_push(&waiters->queue, waiter);
    }
}

void waiters_review(struct waiters *waiters, bool offline)
{
    const struct waiter *oldest = queue_at(&waiters->queue, 0);
    if (oldest &&
        (timer_due(waiters->context.timer, oldest->deadline) || waiters->woken || offline))
        for (size_t left = waiters->queue.count; left; left--)
            review(waiters, queue_pop(&waiters->queue), offline);
    waiters->woken = false;
}

static bool overlaps(const struct waiter *waiter, struct span span)
{
    for (size_t i = 0; i < waiter->request->item_count; i++)
        if (spans_overlap(waiter->spans[i], span))
            return true;
    return false;
}

void waiters_fail(struct waiters *waiters, struct span span, const struct error *error)
{
    for (size_t left = waiters->queue.count; left; left--) {
        struct waiter *waiter = queue_pop(&waiters->queue);
        if (overlaps(waiter, span))
            end_waiter(waiters, waiter, error);
        else
            queue_push(&waiters->queue, waiter);
    }
}
