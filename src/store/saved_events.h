/* How much of an outbox the store's file holds. Only the store's thread. */
#pragma once

#include "store/database.h"

struct saved_events {
    struct outbox *outbox;
    /* The file holds the ids from first_event to before next_event. */
    uint64_t first_event, next_event;
    bool has_foreign_ids; /* its events do not match the outbox's */
};

/* The next commit replaces all of the file's events. */
void saved_events_forget(struct saved_events *saved);
bool saved_events_are_behind(const struct saved_events *saved);
/* Whether the file holds events that have left the outbox. */
bool saved_events_have_leftovers(const struct saved_events *saved);
struct event_changes saved_events_begin(const struct saved_events *saved);
/* Frees what the changes hold. */
void saved_events_end(struct saved_events *saved, struct event_changes *changes, bool is_committed);
