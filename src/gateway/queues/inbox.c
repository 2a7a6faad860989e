#include "gateway/queues/inbox.h"

void inbox_init(struct inbox *inbox)
{
    mailbox_init(&inbox->notices, INBOX_LIMIT);
}

void inbox_open(struct inbox *inbox)
{
    if (!atomic_load(&inbox->has_bells)) {
        bell_init(&inbox->news);
        bell_init(&inbox->state);
        atomic_store(&inbox->has_bells, true);
    }
    atomic_store(&inbox->open, true);
    bell_ring(&inbox->news);
    bell_ring(&inbox->state);
}

void inbox_close(struct inbox *inbox)
{
    atomic_store(&inbox->open, false);
}

void inbox_ring_news(struct inbox *inbox)
{
    if (atomic_load(&inbox->has_bells))
        bell_ring(&inbox->news);
}

void inbox_ring_state(struct inbox *inbox)
{
    if (atomic_load(&inbox->has_bells))
        bell_ring(&inbox->state);
}

void inbox_destroy(struct inbox *inbox)
{
    for (struct notice *notice; (notice = mailbox_take(&inbox->notices));)
        notice_free(notice);
    mailbox_destroy(&inbox->notices);
    if (!atomic_load(&inbox->has_bells))
        return;
    bell_destroy(&inbox->news);
    bell_destroy(&inbox->state);
}

void inbox_post(struct inbox *inbox, struct notice *notice)
{
    if (!atomic_load(&inbox->open)) {
        notice_free(notice);
        return;
    }
    bool admitted =
        notice->kind == NOTICE_ANSWER || mailbox_count(&inbox->notices) < INBOX_LIMIT / 2;
    if (admitted && mailbox_post(&inbox->notices, notice)) {
        bell_ring(&inbox->news);
    } else {
        atomic_fetch_add(&inbox->dropped, 1);
        notice_free(notice);
    }
}
