/* Decides who gets the line next. The rules of priority and fairness are written here and nowhere
 * else. The restart check goes first, then the heartbeat, then the reads that watch a booting
 * panel, then an urgent job. The other senders take turns, and spare reads get the time that is
 * left.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/line/line.h"

/* What each sender has waiting. */
struct demands {
    bool line_is_clear;
    bool panel_is_ready; /* online, and its memory is not in doubt */
    bool job_holds_line;
    bool has_urgent_step; /* it goes as soon as the open transaction has ended */
    /* Without acks, a job ends when an answer covers every frame that was sent. That would never
     * happen under a flood, unless the writer pauses. */
    bool urgent_job_is_ending;
    bool probe_is_needed; /* to end the open transaction */
    bool writer_can_join; /* it can add a frame to the open transaction */
    bool writer_owns_transaction;
    bool has_work[SENDER_COUNT];
    /* The reader has a read that is worth sending only if nobody else wants the line. */
    bool has_spare_read;
};

struct scheduler;

struct scheduler *scheduler_new(void);
void scheduler_free(struct scheduler *scheduler);
/* Returns SENDER_NONE if nobody may send now. The sender that is chosen has had its turn. */
enum sender scheduler_choose(struct scheduler *scheduler, const struct demands *demands);
