/* Threads, and how they wake each other and wait. thread.c has an example. */
#pragma once

#include "base/clock.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <time.h>

/* A wakeup lets one thread wake another from poll(). It is an eventfd with a flag, so that
 * signalling it again before the receiver has woken costs no system call. */
struct wakeup {
    int fd;
    atomic_bool is_signalled;
};

/* Ends the process if no descriptor is left. */
void wakeup_init(struct wakeup *wakeup);
bool wakeup_try_init(struct wakeup *wakeup);
void wakeup_destroy(struct wakeup *wakeup);
/* Any thread. */
void wakeup_signal(struct wakeup *wakeup);
/* The receiver calls this when `fd` is readable. It must look for new work after the call, because
 * a signal that comes during the call does not wake it again. */
void wakeup_clear(struct wakeup *wakeup);

/* poll() until a deadline, or NEVER. Returns how many descriptors are ready. */
int poll_until(struct pollfd *fds, nfds_t count, micros deadline);

/* Returns 0, or an error number. */
int thread_create(pthread_t *thread, void *(*run)(void *), void *context);

/* Signals the calling thread at an interval, which ends a wait in the kernel that has no time limit
 * of its own. The call then returns early, or fails with EINTR. */
struct interruption {
    timer_t timer;
    bool is_set;
};

void interruption_start(struct interruption *interruption, micros interval);
void interruption_stop(struct interruption *interruption);

/* A thread around an event loop. The loop waits only through worker_wait(), which lets the
 * watchdog tell a thread that is stuck from one that is idle. */
struct worker {
    pthread_t thread;
    char name[16];
    struct wakeup wakeup;
    atomic_bool stopping;
    _Atomic micros busy_since; /* NEVER while waiting */
    struct worker *next;
};

void worker_init(struct worker *worker, const char *name);
void worker_start(struct worker *worker, void *(*run)(void *), void *context);
/* Asks the loop to end, but does not wait for it, so that several loops can end at the same
 * time. */
void worker_ask_to_stop(struct worker *worker);
/* Asks the loop to end and waits until it has. */
void worker_stop(struct worker *worker);
void worker_destroy(struct worker *worker);
bool worker_stopping(struct worker *worker);
/* Waits for `fds`, the deadline or the worker's wakeup. The caller leaves fds[0] free for the
 * wakeup. */
void worker_wait(struct worker *worker, struct pollfd *fds, nfds_t count, micros deadline);
/* Whether any running worker has been busy for `limit` without calling worker_wait(). If so, copies
 * its name. Any thread. */
bool worker_find_stuck(micros limit, char name[16]);
