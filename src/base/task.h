/* A task makes one call that may block, such as a name look-up, in a thread of its own. The caller
 * waits for it in poll(), and may give up at any time. The caller and the thread own the job
 * together, and the one that finishes last frees it. In this way no name server or driver can delay
 * a reload or a stop. */
#pragma once

#include "base/error.h"

struct task;

struct task_kind {
    /* Runs in the task's thread. `give_up_fd` becomes readable once the caller has released the
     * task. */
    void (*run)(void *job, int give_up_fd);
    /* Frees the job. It may run in the task's thread or in the caller's. */
    void (*free)(void *job);
};

/* Takes over the job, even if it fails. On failure, returns NULL and sets the error. */
struct task *task_start(const struct task_kind *kind, void *job, struct error *error);
/* Readable once the task is done. */
int task_fd(const struct task *task);
/* Returns the job once the task is done, and NULL before. The pointer is valid until
 * task_release(). */
void *task_result(struct task *task);
/* May be called while the task still runs, and with NULL. */
void task_release(struct task *task);
