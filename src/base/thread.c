/* base/ is the toolbox of all other folders. It knows nothing about panels or brokers.
 *
 * Its most important part is how threads work together. A slow broker must not delay a panel, and a
 * dead serial adapter must not delay a stop. So each piece of state has one owning thread, and that
 * thread waits in only one place: in poll(), inside worker_wait(). Other threads give it work
 * through a bounded queue, and then signal its wakeup, which is one of the descriptors that it
 * polls.
 *
 *     sender                          receiver
 *                                     worker_wait() sleeps in poll()
 *     mailbox_post(mailbox, item)
 *     wakeup_signal(wakeup)  ------>  worker_wait() clears the wakeup, and returns
 *     goes on at once                 mailbox_take() until the mailbox is empty
 *
 * If the mailbox is full, mailbox_post() fails, and the sender does not wait. A call that can block
 * for long, such as a name look-up, runs in a short-lived thread of its own, called a task.
 *
 *     thread, task, queue           workers and wakeups; blocking calls; queues and mailboxes
 *     memory, buffer, search        allocation that cannot fail; byte strings; binary search
 *     error, log                    errors as users see them; the log
 *     clock, random                 time, backoff and throttle; random numbers
 *     text, utf8, transliterate     encodings, and what to do with a character that one lacks
 *     json, json_repair, codec      additions to jansson; hex, base64 and checksums
 *     file, net                     whole files and paths; endpoints and sockets
 *
 * Unless its header says otherwise, a function here may be called from any thread, and an object
 * belongs to one thread at a time. */
#include "base/thread.h"

#include "base/error.h"
#include "base/log.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

static pthread_mutex_t running_lock = PTHREAD_MUTEX_INITIALIZER;
static struct worker *running;

static _Noreturn void out_of_resources(const char *what, int number)
{
    log_error("gateway", "cannot create %s: %s; raise the process's limits", what,
              errno_text(number));
    _exit(EXIT_FAILURE);
}

bool wakeup_try_init(struct wakeup *wakeup)
{
    atomic_init(&wakeup->is_signalled, false);
    wakeup->fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return wakeup->fd >= 0;
}

void wakeup_init(struct wakeup *wakeup)
{
    if (!wakeup_try_init(wakeup))
        out_of_resources("an eventfd", errno);
}

void wakeup_destroy(struct wakeup *wakeup)
{
    close(wakeup->fd);
}

void wakeup_signal(struct wakeup *wakeup)
{
    if (!atomic_exchange(&wakeup->is_signalled, true))
        eventfd_write(wakeup->fd, 1);
}

void wakeup_clear(struct wakeup *wakeup)
{
    /* The order matters. If the flag were cleared first, the read could consume the next signal and
     * leave the flag set, and no later signal would reach the descriptor. */
    eventfd_t count;
    eventfd_read(wakeup->fd, &count);
    atomic_store(&wakeup->is_signalled, false);
}

static struct timespec timespec_of(micros duration)
{
    return (struct timespec){.tv_sec = (time_t)(duration / 1000000),
                             .tv_nsec = (long)(duration % 1000000 * 1000)};
}

int poll_until(struct pollfd *fds, nfds_t count, micros deadline)
{
    micros left = deadline == NEVER ? 0 : deadline - clock_now();
    struct timespec timeout = timespec_of(MAX(left, 0));
    for (nfds_t i = 0; i < count; i++)
        fds[i].revents = 0;
    int ready = ppoll(fds, count, deadline == NEVER ? NULL : &timeout, NULL);
    return MAX(ready, 0);
}

int thread_create(pthread_t *thread, void *(*run)(void *), void *context)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    /* The default of 8 MiB would exhaust a 32-bit address space at a few hundred panels. */
    pthread_attr_setstacksize(&attributes, (size_t)1 << 20);
    int result = pthread_create(thread, &attributes, run, context);
    pthread_attr_destroy(&attributes);
    return result;
}

static void do_nothing(int number)
{
    (void)number;
}

void interruption_start(struct interruption *interruption, micros interval)
{
    const struct itimerspec times = {timespec_of(interval), timespec_of(interval)};
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGALRM};
    event._sigev_un._tid = gettid(); /* glibc has no public name for this member */
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = do_nothing}, NULL);
    interruption->is_set = timer_create(CLOCK_MONOTONIC, &event, &interruption->timer) == 0;
    if (interruption->is_set)
        timer_settime(interruption->timer, 0, &times, NULL);
}

void interruption_stop(struct interruption *interruption)
{
    if (interruption->is_set)
        timer_delete(interruption->timer);
}

void worker_init(struct worker *worker, const char *name)
{
    snprintf(worker->name, sizeof worker->name, "%s", name);
    wakeup_init(&worker->wakeup);
    atomic_init(&worker->stopping, false);
    atomic_init(&worker->busy_since, NEVER);
}

void worker_start(struct worker *worker, void *(*run)(void *), void *context)
{
    int result = thread_create(&worker->thread, run, context);
    if (result != 0)
        out_of_resources("a thread", result);
    pthread_setname_np(worker->thread, worker->name);
    pthread_mutex_lock(&running_lock);
    worker->next = running;
    running = worker;
    pthread_mutex_unlock(&running_lock);
}

void worker_ask_to_stop(struct worker *worker)
{
    atomic_store(&worker->stopping, true);
    wakeup_signal(&worker->wakeup);
}

void worker_stop(struct worker *worker)
{
    worker_ask_to_stop(worker);
    pthread_join(worker->thread, NULL);
    pthread_mutex_lock(&running_lock);
    struct worker **link = &running;
    while (*link != worker)
        link = &(*link)->next;
    *link = worker->next;
    pthread_mutex_unlock(&running_lock);
}

void worker_destroy(struct worker *worker)
{
    wakeup_destroy(&worker->wakeup);
}

bool worker_stopping(struct worker *worker)
{
    return atomic_load(&worker->stopping);
}

void worker_wait(struct worker *worker, struct pollfd *fds, nfds_t count, micros deadline)
{
    fds[0] = (struct pollfd){.fd = worker->wakeup.fd, .events = POLLIN};
    atomic_store_explicit(&worker->busy_since, NEVER, memory_order_relaxed);
    poll_until(fds, count, deadline);
    atomic_store_explicit(&worker->busy_since, clock_now(), memory_order_relaxed);
    if (fds[0].revents)
        wakeup_clear(&worker->wakeup);
}

bool worker_find_stuck(micros limit, char name[16])
{
    micros threshold = clock_now() - limit;
    pthread_mutex_lock(&running_lock);
    struct worker *worker = running;
    while (worker && atomic_load(&worker->busy_since) > threshold)
        worker = worker->next;
    if (worker)
        memcpy(name, worker->name, sizeof worker->name);
    pthread_mutex_unlock(&running_lock);
    return worker != NULL;
}
