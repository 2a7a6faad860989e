#include "mqtt/core/backlog.h"

enum { BACKLOG_LIMIT = 262144 };

void backlog_clear(struct backlog *backlog)
{
    while (backlog->waiting.count)
        free(queue_pop(&backlog->waiting));
    queue_free(&backlog->waiting);
    json_decref(backlog->parked);
    json_decref(backlog->to_retry);
    *backlog = (struct backlog){0};
}

static bool has_room(const struct backlog *backlog)
{
    return backlog->waiting.count + json_object_size(backlog->parked) +
               json_object_size(backlog->to_retry) <
           BACKLOG_LIMIT;
}

bool backlog_add(struct backlog *backlog, const struct publication *publication)
{
    if (!has_room(backlog))
        return false;
    queue_push(&backlog->waiting, publication_copy(publication));
    return true;
}

bool backlog_park(struct backlog *backlog, const struct publication *publication)
{
    backlog_outdate(backlog, publication->topic);
    if (!has_room(backlog))
        return false;
    if (!backlog->parked)
        backlog->parked = json_object();
    json_object_set_new_nocheck(backlog->parked, publication->topic,
                                json_string_nocheck(publication->payload));
    return true;
}

void backlog_outdate(struct backlog *backlog, const char *topic)
{
    json_object_del(backlog->parked, topic);
    json_object_del(backlog->to_retry, topic);
}

void backlog_review(struct backlog *backlog, unsigned refusals_version)
{
    if (backlog->version == refusals_version || json_object_size(backlog->to_retry))
        return;
    backlog->version = refusals_version;
    json_decref(backlog->to_retry);
    backlog->to_retry = backlog->parked;
    backlog->parked = NULL;
}

bool backlog_has_next(const struct backlog *backlog)
{
    return backlog->waiting.count || json_object_size(backlog->to_retry);
}

struct publication *backlog_take(struct backlog *backlog)
{
    if (backlog->waiting.count)
        return queue_pop(&backlog->waiting);
    void *first = json_object_iter(backlog->to_retry);
    struct publication *publication = publication_copy(
        &(struct publication){.kind = PUBLICATION_RETAINED,
                              .topic = json_object_iter_key(first),
                              .payload = json_string_value(json_object_iter_value(first))});
    json_object_del(backlog->to_retry, publication->topic);
    return publication;
}
