/* What waits for one front end: its notices, and the bells that wake its thread. The gateway owns
 * the inbox. Any thread may post and ring; only the front end takes and silences. */
#pragma once

#include "base/queue.h"
#include "base/thread.h"
#include "gateway/queues/notification.h"

enum { INBOX_LIMIT = 65536 };

struct inbox {
    struct mailbox notifications;
    struct wakeup news;  /* rings for a notice, an event or a status */
    struct wakeup state; /* rings for a value; it is apart so that changes can be left to gather */
    atomic_bool has_wakeups;
    atomic_bool open; /* the front end is running; without it, notices are discarded */
    _Atomic uint64_t dropped;
};

void inbox_init(struct inbox *inbox);
/* The bells are made only now, since an adapter that never runs needs no descriptors. Both ring,
 * for whatever has happened so far. */
void inbox_open(struct inbox *inbox);
void inbox_close(struct inbox *inbox);
void inbox_signal_news(struct inbox *inbox);
void inbox_signal_state(struct inbox *inbox);
void inbox_destroy(struct inbox *inbox);
/* Takes over the notice, and counts it as dropped if there is no room. Answers may fill the whole
 * inbox, and other notices only half of it. */
void inbox_post(struct inbox *inbox, struct notification *notification);
