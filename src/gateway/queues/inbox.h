/* What waits for one adapter: its notifications, and the wakeups of its thread. The adapter's slot
 * owns the inbox. Any thread may post and signal. Only the adapter takes notifications and clears
 * the wakeups. */
#pragma once

#include "base/queue.h"
#include "base/thread.h"
#include "gateway/queues/notification.h"

enum { INBOX_LIMIT = 65536 };

struct inbox {
    struct mailbox notifications;
    struct wakeup news; /* signalled for a notification, an event or a status */
    /* Signalled for a changed value. It is separate so that an adapter can ignore it for a while,
     * and let changes gather. */
    struct wakeup state;
    atomic_bool has_wakeups;
    atomic_bool open; /* the adapter runs; otherwise notifications are discarded */
    _Atomic uint64_t dropped;
};

void inbox_init(struct inbox *inbox);
/* Call it when the adapter starts. The wakeups are made only now, since an adapter that never runs
 * needs no descriptors. Both are signalled, so that it sees what has happened so far. */
void inbox_open(struct inbox *inbox);
void inbox_close(struct inbox *inbox);
void inbox_signal_news(struct inbox *inbox);
void inbox_signal_state(struct inbox *inbox);
void inbox_destroy(struct inbox *inbox);
/* Takes over the notification, and counts it as dropped if there is no room. Answers may fill the
 * whole inbox, and other notifications only half of it. */
void inbox_post(struct inbox *inbox, struct notification *notification);
