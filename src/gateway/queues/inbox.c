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
