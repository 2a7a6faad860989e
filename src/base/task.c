#include "base/task.h"

#include "base/thread.h"

#include <errno.h>

struct task {
    const struct task_kind *kind;
    void *job;
    struct bell bell; /* each side rings it as it lets go, which wakes the other */
    atomic_int owners;
    atomic_bool is_done;
};

static void let_go(struct task *task)
{
    bell_ring(&task->bell);
    if (atomic_fetch_sub(&task->owners, 1) > 1)
        return;
    task->kind->free(task->job);
    bell_destroy(&task->bell);
    free(task);
}

static void *run(void *context)
{
    struct task *task = context;
    task->kind->run(task->job, task->bell.fd);
    atomic_store(&task->is_done, true);
    let_go(task);
    return NULL;
}

struct task *task_start(const struct task_kind *kind, void *job, struct error *error)
{
    struct task *task = xalloc(sizeof *task);
    *task = (struct task){.kind = kind, .job = job, .owners = 2};
    pthread_t thread;
    int cause = bell_try_init(&task->bell) ? thread_create(&thread, run, task) : errno;
    if (!cause) {
        pthread_detach(thread);
        return task;
    }
    error_set(error, ERROR_OFFLINE, "%s; raise the process's limits", errno_text(cause));
    if (task->bell.fd >= 0)
        bell_destroy(&task->bell);
    kind->free(job);
    free(task);
    return NULL;
}

int task_fd(const struct task *task)
{
    return task->bell.fd;
}

void *task_result(struct task *task)
{
    return atomic_load(&task->is_done) ? task->job : NULL;
}

void task_release(struct task *task)
{
    if (task)
        let_go(task);
}
