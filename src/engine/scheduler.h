/* Who gets the line next. Priority and fairness are written here and nowhere else. */
#pragma once

#include "engine/line/line.h"

/* What each sender has waiting. */
struct demands {
    bool line_is_clear;
    bool panel_is_ready; /* online, and its memory is not in doubt */
    bool job_holds_line;
    bool probe_is_needed; /* to end the open round */
    bool writer_can_join; /* the open round */
    bool writer_owns_transaction;
    bool has_work[SENDER_COUNT];
    bool has_spare_read;
};

struct scheduler;

struct scheduler *scheduler_new(void);
void scheduler_free(struct scheduler *scheduler);
/* SENDER_NONE if the line stays as it is. The one that is chosen counts as served. */
enum sender scheduler_choose(struct scheduler *scheduler, const struct demands *demands);
