/* Checks each request, and hands it to the shadow or to the queue of jobs. */
#pragma once

#include "engine/periodic/staleness.h"
#include "engine/persist/retained.h"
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
    struct restore *restore;
    struct staleness *staleness;
};

/* Takes over the request, and sees to it that it is answered. */
void intake_submit(const struct intake *intake, struct request *request);
