/* Samples the variables that have a graph, and keeps the panel's curves in step with the samples.
 */
#pragma once

#include "engine/commands/jobs.h"
#include "engine/periodic/staleness.h"
#include "engine/shadow/views.h"

struct trends;

struct trends *trends_new(const struct engine_context *context, struct views *views,
                          const struct jobs *jobs, const struct staleness *staleness);
void trends_free(struct trends *trends);
/* Takes its own records out of `records`, which `are_late` once sampling has begun. */
void trends_load(struct trends *trends, json_t *records, bool are_late);

/* Also while the panel is away. */
void trends_sample(struct trends *trends);
/* The panel may have lost its curves. */
void trends_mark_all_pending(struct trends *trends);
/* The command for points that the panel lacks, or NULL. */
struct request *trends_next_request(struct trends *trends);
/* One of those has ended. */
void trends_note_job(struct trends *trends, const struct job *job);
