/* The queues from the panels to an adapter.
 *
 * A serial thread must never wait for an adapter, and an adapter that is slow or disconnected must
 * not use up the memory. So each queue has a limit, and a rule for what is lost when it is full.
 * There are two kinds, because the rules differ:
 *
 *     inbox.c    Notifications (notification.c): answers, faults, progress and the like. They are
 *                of use only now. When it is full, the newest is dropped. While the adapter does
 *                not run, nothing is kept.
 *     outbox.c   Events that must reach a broker. One stays until the broker has accepted it, and
 *                the store keeps a copy on disk. When it is full, the oldest is dropped.
 *
 * Values are in neither queue. An adapter reads them from each panel's state cache, and the inbox
 * only has the wakeup that tells it to look.
 *
 * For example, a client sends the command `page` over REST. The HTTP thread sets the request's
 * `reply_to` to its own inbox, and submits it. When the command has ended, the serial thread wraps
 * the request and its result in a notification, posts that here, and signals `news`. The HTTP
 * thread wakes up, takes the notification, and responds to the client. Half of the inbox is
 * reserved for such answers, so that a flood of events or traces cannot crowd them out. */
#include "gateway/queues/inbox.h"

void inbox_init(struct inbox *inbox)
{
    mailbox_init(&inbox->notifications, INBOX_LIMIT);
}

void inbox_open(struct inbox *inbox)
{
    if (!atomic_load(&inbox->has_wakeups)) {
        wakeup_init(&inbox->news);
        wakeup_init(&inbox->state);
        atomic_store(&inbox->has_wakeups, true);
    }
    atomic_store(&inbox->open, true);
    wakeup_signal(&inbox->news);
    wakeup_signal(&inbox->state);
}

void inbox_close(struct inbox *inbox)
{
    atomic_store(&inbox->open, false);
}

void inbox_signal_news(struct inbox *inbox)
{
    if (atomic_load(&inbox->has_wakeups))
        wakeup_signal(&inbox->news);
}

void inbox_signal_state(struct inbox *inbox)
{
    if (atomic_load(&inbox->has_wakeups))
        wakeup_signal(&inbox->state);
}

void inbox_destroy(struct inbox *inbox)
{
    for (struct notification *notification; (notification = mailbox_take(&inbox->notifications));)
        notification_free(notification);
    mailbox_destroy(&inbox->notifications);
    if (!atomic_load(&inbox->has_wakeups))
        return;
    wakeup_destroy(&inbox->news);
    wakeup_destroy(&inbox->state);
}

void inbox_post(struct inbox *inbox, struct notification *notification)
{
    if (!atomic_load(&inbox->open)) {
        notification_free(notification);
        return;
    }
    bool admitted = notification->kind == NOTIFICATION_ANSWER ||
                    mailbox_count(&inbox->notifications) < INBOX_LIMIT / 2;
    if (admitted && mailbox_post(&inbox->notifications, notification)) {
        wakeup_signal(&inbox->news);
    } else {
        atomic_fetch_add(&inbox->dropped, 1);
        notification_free(notification);
    }
}
