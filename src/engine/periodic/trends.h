/* Samples the variables that have a graph, and keeps the panel's curves in step with the samples.
 * For the panel's thread only. */
#pragma once

#include "engine/bindings/bindings.h"
#include "engine/commands/jobs.h"
#include "engine/shadow/views.h"

struct trends;

struct trends *trends_new(const struct engine_context *context, struct views *views,
                          const struct jobs *jobs, const struct bindings *bindings);
void trends_free(struct trends *trends);
/* Takes its own records out of `records`, which `are_late` once sampling has begun. */
void trends_load(struct trends *trends, json_t *records, bool are_late);

/* Takes the samples that are due. Call it while the panel is offline too. */
void trends_sample(struct trends *trends);
/* The panel may have lost its curves. */
void trends_mark_all_pending(struct trends *trends);
/* The command for points that the panel lacks, or NULL. The caller owns it. */
struct request *trends_next_request(struct trends *trends);
/* The job of such a command has ended. */
void trends_note_job(struct trends *trends, const struct job *job);
