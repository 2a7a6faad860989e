#include "history.h"

#include "base/memory.h"

void history_free(struct history *history)
{
    free(history->all);
}

struct given *history_add(struct history *history, int64_t value, enum source source, micros now)
{
    history->all = xgrow(history->all, history->count, sizeof *history->all);
    struct given *given = &history->all[history->count++];
    *given = (struct given){.value = value, .source = source, .at = now};
    if (source != FROM_CLIENT)
        given->landed_after = history->count;
    return given;
}

struct given *history_newest(const struct history *history)
{
    return &history->all[history->newest];
}

void history_make_newest(struct history *history, const struct given *given, micros now)
{
    history->newest = (size_t)(given - history->all);
    history->known_at = now;
    history->kept_at_once = history->may_be_lost = false;
}

struct given *history_find(const struct history *history, int64_t value)
{
    for (size_t i = history->count; i > 0; i--)
        if (history->all[i - 1].value == value)
            return &history->all[i - 1];
    return NULL;
}

struct given *history_find_unreported(const struct history *history, int64_t value)
{
    for (size_t i = history->count; i > 0; i--) {
        struct given *given = &history->all[i - 1];
        if (given->value == value && given->source != FROM_CLIENT && !given->reported)
            return given;
    }
    return NULL;
}

bool history_allows(const struct history *history, const struct given *given)
{
    const struct given *newest = history_newest(history);
    if (given == newest)
        return true;
    if (given->source == FROM_CLIENT || (given->source == FROM_BOOT && !history->may_be_lost))
        return false;
    return newest->landed_after && given->landed_after > newest->landed_after;
}

bool history_has_untold_change(const struct history *history)
{
    for (size_t i = history->newest + 1; i < history->count; i++)
        if (history->all[i].source != FROM_BOOT && history_allows(history, &history->all[i]))
            return true;
    return false;
}
