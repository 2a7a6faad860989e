/* The requests made from one run of reads from the broker. Their panels are woken only at its end,
 * so that the writes can share frames. Only the MQTT thread, which must hold the gateway's lock
 * from the first request until batch_end(). */
#pragma once

#include "gateway/panel_handle.h"

struct batch {
    struct slot *slot;
    struct queue written; /* the panel handles that have to be woken */
};

void batch_init(struct batch *batch, struct slot *slot);
void batch_destroy(struct batch *batch);
/* Takes over the request and sends it to the panel. It is answered at once instead if `refusal` is
 * not NULL, or if the panel cannot take it. */
void batch_submit(struct batch *batch, struct panel_handle *handle, struct request *request,
                  const struct error *refusal);
/* Answers a request without the panel. Takes over the request and the result. */
void batch_answer(struct batch *batch, struct panel_handle *handle, struct request *request,
                  json_t *result, const struct error *error);
/* Wakes the panels that have been written to. Returns when the next batch is worth reading. */
micros batch_end(struct batch *batch);
