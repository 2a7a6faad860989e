#include "base/task.h"

#include "base/thread.h"

#include <errno.h>

struct task {
    const struct task_kind *kind;
    void *job;
    struct wakeup wakeup; /* each side signals it when it is finished, which wakes the other */
    atomic_int owners;
    atomic_bool is_done;
};

static void drop_owner(struct task *task)
{
    wakeup_signal(&task->wakeup);
    if (atomic_fetch_sub(&task->owners, 1) > 1)
        return;
    task->kind->free(task->job);
    wakeup_destroy(&task->wakeup);
    free(task);
}

static void *run(void *context)
{
    struct task *task = context;
    task->kind->run(task->job, task->wakeup.fd);
    atomic_store(&task->is_done, true);
    drop_owner(task);
    return NULL;
}

struct task *task_start(const struct task_kind *kind, void *job, struct error *error)
{
    struct task *task = xalloc(sizeof *task);
    *task = (struct task){.kind = kind, .job = job, .owners = 2};
    pthread_t thread = {0};
    int cause = wakeup_try_init(&task->wakeup) ? thread_create(&thread, run, task) : errno;
    if (!cause) {
        pthread_detach(thread);
        return task;
    }
    error_set(error, ERROR_OFFLINE, "%s; raise the process's limits", errno_text(cause));
    if (task->wakeup.fd >= 0)
        wakeup_destroy(&task->wakeup);
    kind->free(job);
    free(task);
    return NULL;
}

int task_fd(const struct task *task)
{
    return task->wakeup.fd;
}

void *task_result(struct task *task)
{
    return atomic_load(&task->is_done) ? task->job : NULL;
}

void task_release(struct task *task)
{
    if (task)
        drop_owner(task);
}
