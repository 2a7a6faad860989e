#include "base/queue.h"

#include "base/memory.h"

static void make_room(struct queue *queue)
{
    if (queue->count < queue->capacity)
        return;
    size_t capacity = MAX(queue->capacity * 2, 8);
    void **items = xalloc(capacity * sizeof *items);
    for (size_t i = 0; i < queue->count; i++)
        items[i] = queue_at(queue, i);
    free(queue->items);
    *queue = (struct queue){.items = items, .capacity = capacity, .count = queue->count};
}

/* The capacity is a power of two, so the mask wraps the index around. */
static size_t slot(const struct queue *queue, size_t index)
{
    return (queue->first + index) & (queue->capacity - 1);
}

void queue_free(struct queue *queue)
{
    free(queue->items);
    *queue = (struct queue){0};
}

void queue_push(struct queue *queue, void *item)
{
    make_room(queue);
    queue->items[slot(queue, queue->count++)] = item;
}

void *queue_at(const struct queue *queue, size_t index)
{
    return index < queue->count ? queue->items[slot(queue, index)] : NULL;
}

void *queue_pop(struct queue *queue)
{
    void *item = queue_at(queue, 0);
    if (queue->count) {
        queue->first = slot(queue, 1);
        queue->count--;
    }
    return item;
}

void mailbox_init(struct mailbox *mailbox, size_t limit)
{
    *mailbox = (struct mailbox){.limit = limit};
    pthread_mutex_init(&mailbox->lock, NULL);
}

void mailbox_destroy(struct mailbox *mailbox)
{
    queue_free(&mailbox->queue);
    pthread_mutex_destroy(&mailbox->lock);
}

bool mailbox_post(struct mailbox *mailbox, void *item)
{
    pthread_mutex_lock(&mailbox->lock);
    bool fits = mailbox->queue.count < mailbox->limit;
    if (fits)
        queue_push(&mailbox->queue, item);
    pthread_mutex_unlock(&mailbox->lock);
    return fits;
}

void *mailbox_take(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    void *item = queue_pop(&mailbox->queue);
    pthread_mutex_unlock(&mailbox->lock);
    return item;
}

size_t mailbox_count(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    size_t count = mailbox->queue.count;
    pthread_mutex_unlock(&mailbox->lock);
    return count;
}

void queue_swap(struct queue *queue, size_t a, size_t b)
{
    void **left = &queue->items[(queue->first + a) % queue->capacity];
    void **right = &queue->items[(queue->first + b) % queue->capacity];
    void *item = *left;
    *left = *right;
    *right = item;
}
