/* First-in, first-out queues of pointers. Neither kind owns its items. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

/* A queue for one thread. A zeroed queue is empty. It grows without limit, so its user must set
 * one. */
struct queue {
    void **items;
    size_t capacity;
    size_t first;
    size_t count;
};

void queue_free(struct queue *queue);
void queue_push(struct queue *queue, void *item);
/* NULL if there is no such item. */
void *queue_at(const struct queue *queue, size_t index);
void *queue_pop(struct queue *queue);
/* Both items must exist. */
void queue_swap(struct queue *queue, size_t a, size_t b);

/* A bounded queue that any thread may use. */
struct mailbox {
    pthread_mutex_t lock;
    struct queue queue;
    size_t limit;
};

void mailbox_init(struct mailbox *mailbox, size_t limit);
void mailbox_destroy(struct mailbox *mailbox);
/* False if it is full. */
bool mailbox_post(struct mailbox *mailbox, void *item);
void *mailbox_take(struct mailbox *mailbox);
size_t mailbox_count(struct mailbox *mailbox);
