#include "store/saved_events.h"

#include "base/memory.h"

void saved_events_forget(struct saved_events *saved)
{
    *saved = (struct saved_events){saved->outbox, .has_foreign_ids = true};
}

bool saved_events_are_behind(const struct saved_events *saved)
{
    uint64_t id = saved->next_event;
    char *event = outbox_copy(saved->outbox, &id);
    bool found = event != NULL;
    free(event);
    return found;
}

bool saved_events_have_leftovers(const struct saved_events *saved)
{
    struct outbox_level level = outbox_level(saved->outbox);
    return saved->has_foreign_ids || level.has_holes ||
           saved->first_event < MIN(level.first_id, saved->next_event);
}

struct event_changes saved_events_begin(const struct saved_events *saved)
{
    struct event_changes changes = {.outbox = saved->outbox,
                                    .next_event = saved->next_event,
                                    .replace_events = saved->has_foreign_ids};
    struct outbox_level level = outbox_start_save(saved->outbox, &changes.holes);
    changes.first_event = level.first_id;
    changes.end_event = level.end_id;
    return changes;
}

void saved_events_end(struct saved_events *saved, struct event_changes *changes, bool is_committed)
{
    if (is_committed)
        *saved = (struct saved_events){saved->outbox, changes->first_event, changes->end_event};
    else if (changes->holes.count) /* which events have left is no longer known */
        saved_events_forget(saved);
    free(changes->holes.ids);
}
