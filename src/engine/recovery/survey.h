/* Without a canary, the kept values themselves tell whether the panel has restarted. One value is
 * weak evidence: it may equal the project's initial one, or the panel may have changed it. So they
 * are read until there is proof, and weighed together. */
#pragma once

#include "engine/line/line.h"
#include "engine/recovery/memory_verdict.h"
#include "engine/recovery/presence.h"
#include "engine/shadow/shadow.h"

struct survey;

struct survey *survey_new(const struct basics *basics, struct line *line, struct shadow *shadow);
void survey_free(struct survey *survey);
/* Cells in `ignored` are no evidence, nor are those entered after `silence_end`. */
void survey_start(struct survey *survey, struct span ignored, const struct presence *presence);
enum memory survey_verdict(const struct survey *survey);
/* While the verdict is MEMORY_UNDECIDED: sends the next read, for SENDER_CHECK. */
void survey_send(struct survey *survey);
void survey_take(struct survey *survey, const struct answer *answer);
