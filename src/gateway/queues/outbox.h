/* The events that a broker has not yet accepted, oldest first. Serial threads add them, the
 * adapter's thread sends and releases them, and the store keeps a copy of what is left. The
 * adapter's slot owns the outbox. Any thread. */
#pragma once

#include "base/queue.h"

#include <stdint.h>

/* Events usually leave oldest first, so the store can delete all before one id. These are the ids
 * of events that have left while an older one stayed. Whoever holds the list frees `ids`. */
struct outbox_holes {
    uint64_t *ids;
    size_t count;
};

struct outbox {
    const char *owner; /* the section of the configuration that sets its limit */
    pthread_mutex_t lock;
    struct queue entries; /* by rising id; the first is never one that has left */
    size_t count;         /* of those that have not left */
    uint64_t next_id;
    size_t limit;
    uint64_t dropped;
    uint64_t saved_end; /* the store may hold the events before this id */
    struct outbox_holes holes;
};

struct outbox_level {
    uint64_t first_id, end_id; /* equal if it is empty */
    size_t count;
    uint64_t dropped;
    bool has_holes; /* that the store has not taken yet */
};

void outbox_init(struct outbox *outbox);
void outbox_destroy(struct outbox *outbox);
/* When it is full, the oldest event is dropped and counted. */
void outbox_set_limit(struct outbox *outbox, size_t limit);
/* `topic` is without the prefix. */
void outbox_add(struct outbox *outbox, const char *topic, const char *payload);
/* Moves all events of `older`, which no other thread may use, to the front. Every event gets a new
 * id, so one that is on its way to the broker is sent again. */
void outbox_add_older(struct outbox *outbox, struct outbox *older);
/* Returns NULL to leave the event as it is, a new payload, or an empty one to drop the event. */
typedef char *outbox_editor(void *context, const char *topic, const char *payload);
/* If any event is changed, all get new ids, so that the store replaces its copies. */
void outbox_edit(struct outbox *outbox, outbox_editor *edit, void *context);
/* The first event with at least this id, which is updated; NULL if there is none. The copy, which
 * the caller frees, is the topic, a NUL and the payload. */
char *outbox_copy(struct outbox *outbox, uint64_t *id);
/* The payload in such a copy. */
const char *outbox_payload(const char *event);
/* Removes one event that has been delivered. */
void outbox_release(struct outbox *outbox, uint64_t id);
/* Removes an event that can never be delivered, and counts it as dropped. */
void outbox_drop(struct outbox *outbox, uint64_t id);
struct outbox_level outbox_level(struct outbox *outbox);
/* For the store, which is about to save the returned level. It takes over the list of holes. */
struct outbox_level outbox_start_save(struct outbox *outbox, struct outbox_holes *holes);
