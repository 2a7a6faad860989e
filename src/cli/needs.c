#include "cli/needs.h"

#include "base/thread.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* For clients, and for files that are open only briefly. */
enum { SPARE_DESCRIPTORS = 8 };

static void add(struct needs *needs, size_t descriptors, size_t threads)
{
    needs->descriptors += descriptors;
    needs->threads += threads;
}

struct needs needs_of(const struct config *config)
{
    /* Two descriptors are the wakeups for the store and for a reload, and one tells of a stop. */
    struct needs needs = {.descriptors = 3};
    if (config->state_dir)
        add(&needs, 5, 1); /* a wakeup, the lock and the database's three files */
    for (size_t i = 0; config->adapters[i]; i++)
        if (config->settings[i])
            add(&needs, config->adapters[i]->needs.descriptors, config->adapters[i]->needs.threads);
    for (size_t i = 0; i < config->panel_count; i++) {
        add(&needs, 2, 1); /* a wakeup and the line */
        if (config->panels[i]->simulated)
            add(&needs, 2, 1);
    }
    return needs;
}

struct needs needs_held(struct needs needs, const struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->handle_count; i++)
        if (!gateway->handles[i]->spec->simulated && !panel_handle_online(gateway->handles[i]))
            needs.descriptors--;
    return needs;
}

static bool try_descriptors(size_t count, struct error *error)
{
    int *fds = xalloc(count * sizeof *fds);
    size_t opened = 0;
    while (opened < count && (fds[opened] = eventfd(0, EFD_CLOEXEC)) >= 0)
        opened++;
    bool ok = opened == count ||
              FAIL(error, ERROR_SYSTEM,
                   "these panels need %zu more file descriptors than the process can have (%s); "
                   "raise `ulimit -n` or LimitNOFILE and restart, or list fewer panels",
                   count - opened, errno_text(errno));
    while (opened)
        close(fds[--opened]);
    free(fds);
    return ok;
}

/* The gate is locked until the last thread has started, so that all of them exist at once. */
static void *pass_gate(void *gate)
{
    pthread_mutex_lock(gate);
    pthread_mutex_unlock(gate);
    return NULL;
}

static bool try_threads(size_t count, struct error *error)
{
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    pthread_t *threads = xalloc(count * sizeof *threads);
    size_t started = 0;
    pthread_mutex_lock(&gate);
    while (started < count && thread_create(&threads[started], pass_gate, &gate) == 0)
        started++;
    pthread_mutex_unlock(&gate);
    for (size_t i = 0; i < started; i++)
        pthread_join(threads[i], NULL);
    pthread_mutex_destroy(&gate);
    free(threads);
    return started == count ||
           FAIL(error, ERROR_SYSTEM,
                "these panels need %zu more threads than the process can have; raise its limit "
                "on tasks or on memory, or list fewer panels",
                count - started);
}

bool needs_can_be_met(struct needs next, struct needs held, struct error *error)
{
    if (next.descriptors > held.descriptors &&
        !try_descriptors(next.descriptors - held.descriptors + SPARE_DESCRIPTORS, error))
        return false;
    return next.threads <= held.threads || try_threads(next.threads - held.threads, error);
}
