#include "engine/shadow/held.h"

#include "base/memory.h"
#include "engine/shadow/bits.h"

struct held {
    struct held *next;
    micros command;
    struct cell_write write;
    uint8_t bytes[];
};

void held_free(struct held *list)
{
    while (list)
        held_drop(&list);
}

void held_add(struct held **list, const struct cell_write *write, size_t size, micros command)
{
    while (*list && (*list)->next)
        list = &(*list)->next;
    if (*list && (*list)->command < command)
        list = &(*list)->next;
    if (!*list) {
        *list = xalloc(sizeof **list + size);
        (*list)->command = command;
        (*list)->write = (struct cell_write){.bytes = (*list)->bytes, .stamp = write->stamp};
    }
    struct held *last = *list;
    bits_copy(last->bytes, write->bytes, write->bits, size);
    last->write.bits = bits_within(last->write.bits | write->bits, size);
    last->write.joined = write->joined;
    last->write.by_address = write->by_address;
}

const struct cell_write *held_first(const struct held *list, micros command)
{
    return list && list->command <= command ? &list->write : NULL;
}

void held_drop(struct held **list)
{
    struct held *first = *list;
    *list = first->next;
    free(first);
}

void held_cancel(struct held **list, uint64_t bits, size_t size)
{
    while (*list) {
        (*list)->write.bits = bits_within((*list)->write.bits & ~bits, size);
        if ((*list)->write.bits)
            list = &(*list)->next;
        else
            held_drop(list);
    }
}

uint64_t held_overlay(const struct held *list, uint8_t *bytes, size_t size)
{
    uint64_t bits = 0;
    for (; list; list = list->next) {
        bits_copy(bytes, list->bytes, list->write.bits, size);
        bits |= list->write.bits;
    }
    return bits_within(bits, size);
}
