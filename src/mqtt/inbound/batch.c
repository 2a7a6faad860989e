#include "mqtt/inbound/batch.h"

/* Waking a thread costs far more than handling a value. So when messages come in batches, reading
 * pauses to let the next batch grow. The pause is longer the more panels the last batch woke (in
 * microseconds for each), and while their lines are busy anyway. */
#define REST_PER_PANEL 400
#define LONGEST_REST MILLISECONDS(30)
#define LONGEST_BUSY_REST MILLISECONDS(5)
/* The next message may raise an alarm, which does not wait for the line. */
#define LONGEST_BUSY_REST_WITH_RULES MILLISECONDS(1)

void batch_init(struct batch *batch, struct slot *slot)
{
    *batch = (struct batch){.slot = slot};
}

void batch_destroy(struct batch *batch)
{
    queue_free(&batch->written);
}

void batch_answer(struct batch *batch, struct panel_handle *handle, struct request *request,
                  json_t *result, const struct error *error)
{
    struct notification *notification =
        notification_new(NOTIFICATION_ANSWER, handle->id, result, error);
    notification->request = request;
    if (error)
        metric_add(&handle->metrics, METRIC_ERRORS, 1);
    inbox_post(&batch->slot->inbox, notification);
}

void batch_submit(struct batch *batch, struct panel_handle *handle, struct request *request,
                  const struct error *refusal)
{
    struct error error;
    request->reply_to = &batch->slot->inbox;
    if (refusal)
        batch_answer(batch, handle, request, NULL, refusal);
    else if (!panel_handle_submit(handle, request, &error))
        batch_answer(batch, handle, request, NULL, &error);
    if (!handle->readers[batch->slot->index].has_pending_wake)
        queue_push(&batch->written, handle);
    handle->readers[batch->slot->index].has_pending_wake = true;
}

micros batch_end(struct batch *batch)
{
    if (!batch->written.count)
        return 0;
    micros now = clock_now();
    micros rest = MIN(REST_PER_PANEL * (micros)batch->written.count, LONGEST_REST);
    micros wanted_at = now + LONGEST_BUSY_REST;
    for (struct panel_handle *handle; (handle = queue_pop(&batch->written));) {
        handle->readers[batch->slot->index].has_pending_wake = false;
        wanted_at = MIN(wanted_at, panel_wants_writes_at(handle->panel));
        if (handle->spec->rule_count)
            wanted_at = MIN(wanted_at, now + LONGEST_BUSY_REST_WITH_RULES);
        panel_wake(handle->panel);
    }
    return MAX(now + rest, wanted_at);
}
