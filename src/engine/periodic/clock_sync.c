#include "engine/periodic/clock_sync.h"

#include "base/log.h"
#include "engine/context/attempts.h"

#include <time.h>

#define DAY SECONDS(86400)
/* A smaller jump of the host's time is ignored, since a panel's clock is set in whole seconds. */
#define TOLERANCE SECONDS(2)
/* The start of 2024. A host without a battery boots with an earlier date, and the panel's own clock
 * is then the better one. */
#define EARLIEST_TRUE_TIME SECONDS(1704067200)

struct clock_sync {
    struct engine_context context;
    const struct jobs *jobs;
    micros offset;      /* the local time minus the engine's time */
    micros sent_offset; /* the offset when the last command was made */
    bool knows_time;
    micros due_at;
    struct attempts attempts;
};

struct clock_sync *clock_sync_new(const struct engine_context *context, const struct jobs *jobs)
{
    struct clock_sync *sync = xalloc(sizeof *sync);
    *sync = (struct clock_sync){.context = *context, .jobs = jobs};
    return sync;
}

void clock_sync_free(struct clock_sync *sync)
{
    free(sync);
}

void clock_sync_mark_pending(struct clock_sync *sync)
{
    sync->due_at = 0;
}

void clock_sync_note_time(struct clock_sync *sync, int64_t local_ms)
{
    sync->offset = MILLISECONDS(local_ms) - timer_now(sync->context.timer);
    sync->knows_time = MILLISECONDS(local_ms) >= EARLIEST_TRUE_TIME;
    if (llabs(sync->offset - sync->sent_offset) >= TOLERANCE)
        clock_sync_mark_pending(sync);
}

static struct request *request_for(const struct family *family, micros local_time)
{
    time_t seconds = (time_t)((local_time + SECONDS(1) / 2) / SECONDS(1));
    struct tm fields;
    char text[TIMESTAMP_SIZE];
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &fields));
    json_t *params = json_pack("{ss}", "time", text);
    struct request *request = request_new_command(family, "clock_set", params);
    json_decref(params);
    if (request)
        request->purpose = INTERNAL_CLOCK;
    return request;
}

struct request *clock_sync_next_request(struct clock_sync *sync)
{
    struct timer *timer = sync->context.timer;
    if (!sync->context.spec->clock_sync || !sync->knows_time ||
        !timer_due(timer, MAX(sync->due_at, sync->attempts.not_before)) ||
        jobs_have_internal(sync->jobs, INTERNAL_CLOCK))
        return NULL;
    sync->due_at = timer_now(timer) + DAY;
    sync->sent_offset = sync->offset;
    return request_for(sync->context.family, timer_now(timer) + sync->offset);
}

void clock_sync_note_job(struct clock_sync *sync, const struct job *job)
{
    /* A command that has waited in the queue carried an old time, so it is sent again. */
    bool was_late = job->started_at - job->stamp >= TOLERANCE / 2;
    if (!job->failed && !was_late) {
        sync->attempts = (struct attempts){0};
        return;
    }
    if (job->failed && job->error.code != ERROR_OFFLINE && !sync->attempts.failures)
        log_warning(sync->context.spec->id, "cannot set the clock: %s", job->error.message);
    attempts_note_failure(&sync->attempts, timer_now(sync->context.timer));
    clock_sync_mark_pending(sync);
}
