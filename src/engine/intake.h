/* Checks each request, and passes it on. An ordinary write goes into the shadow. A command, a write
 * that triggers an action, and a read that the shadow cannot answer become jobs. A write with
 * several items is refused as a whole if one of them is bad.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/bindings/bindings.h"
#include "engine/operands/virtuals.h"
#include "engine/persist/retained.h"
#include "engine/persist/saving.h"
#include "engine/recovery/presence.h"
#include "engine/recovery/restore.h"
#include "engine/sync/waiters.h"
#include "engine/sync/writer.h"

/* The parts that requests go to. The intake has no state of its own. */
struct intake {
    struct engine_context context;
    const struct presence *presence;
    struct shadow *shadow;
    struct views *views;
    struct writer *writer;
    struct half_written *half_written;
    struct jobs *jobs;
    struct waiters *waiters;
    struct retained *retained;
    struct saving *saving;
    struct restore *restore;
    struct bindings *bindings;
    struct watch *watch;
    struct virtuals *virtuals;
};

/* Takes over the request. It is always answered, at once or later. */
void intake_submit(const struct intake *intake, struct request *request);
