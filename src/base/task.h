/* A task makes one call that may block, such as a name look-up, in a thread of its own. The caller
 * waits for it in poll(), and may give up at any time without waiting: whichever of the two lets go
 * last frees the job. So no name server and no driver can delay a reload or a stop. */
#pragma once

#include "base/error.h"

struct task;

struct task_kind {
    /* In the task's thread. `give_up_fd` becomes readable once nobody wants the result. */
    void (*run)(void *job, int give_up_fd);
    /* In either thread. */
    void (*free)(void *job);
};

/* Takes over the job, also if it fails. NULL comes with an error. */
struct task *task_start(const struct task_kind *kind, void *job, struct error *error);
/* Readable once the task is done. */
int task_fd(const struct task *task);
/* The job once the task is done, and NULL before. It is lent until the release. */
void *task_result(struct task *task);
/* May be called while the task still runs, and with NULL. */
void task_release(struct task *task);
