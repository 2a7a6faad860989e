#include "mqtt/core/refusals.h"

#include "base/json.h"
#include "base/log.h"
#include "base/search.h"
#include "base/text.h"

#define TICK MILLISECONDS(250)
/* A refusal is forgotten if its retry has been due for this long, since nothing uses its topic any
 * more. */
#define FORGET_AFTER SECONDS(60)

enum {
    REFUSAL_LIMIT = 8192,
    SHOWN_LIMIT = 20,
    /* If this many state topics of a panel end the connection, its other ones are not tried.
     * Otherwise each value would cost a connection. */
    REFUSED_STATES_BEFORE_PAUSE = 3,
};

static const struct {
    micros first, longest;
} pauses[] = {
    [COST_A_PACKET] = {MILLISECONDS(250), SECONDS(2)},
    [COST_THE_CONNECTION] = {SECONDS(3), SECONDS(300)},
};

struct refusal {
    enum action action;
    enum cost cost;
    char *topic, *reason;
    micros pause, retry_at;
};

struct refusals {
    struct refusal *all; /* by action, and then by topic */
    size_t count;
    unsigned version;
    micros served_at;
    micros risk_at;    /* no try may risk the connection before then */
    micros full_until; /* while the list is full, no other topic is tried before then */
};

struct refusals *refusals_new(void)
{
    return xalloc(sizeof(struct refusals));
}

static void remove_at(struct refusals *refusals, size_t index)
{
    struct refusal *refusal = &refusals->all[index];
    free(refusal->topic);
    free(refusal->reason);
    memmove(refusal, refusal + 1, (--refusals->count - index) * sizeof *refusal);
    refusals->version++;
}

void refusals_free(struct refusals *refusals)
{
    while (refusals->count)
        remove_at(refusals, refusals->count - 1);
    free(refusals->all);
    free(refusals);
}

void refusals_start(struct refusals *refusals)
{
    refusals->risk_at = clock_now() + pauses[COST_THE_CONNECTION].first;
}

static int compare(const struct refusal *refusal, enum action action, const char *topic)
{
    if (refusal->action != action)
        return refusal->action < action ? -1 : 1;
    return strcmp(refusal->topic, topic);
}

static bool is_before(const void *list, size_t index, const void *key)
{
    const struct refusals *refusals = list;
    const struct refusal *sought = key;
    return compare(&refusals->all[index], sought->action, sought->topic) < 0;
}

static size_t first_at_or_after(const struct refusals *refusals, enum action action,
                                const char *topic)
{
    const struct refusal sought = {.action = action, .topic = (char *)topic};
    return lower_bound(refusals, refusals->count, &sought, is_before);
}

static struct refusal *find(const struct refusals *refusals, enum action action, const char *topic)
{
    size_t index = first_at_or_after(refusals, action, topic);
    bool found = index < refusals->count && compare(&refusals->all[index], action, topic) == 0;
    return found ? &refusals->all[index] : NULL;
}

static struct refusal *insert(struct refusals *refusals, enum action action, const char *topic)
{
    size_t index = first_at_or_after(refusals, action, topic);
    refusals->all = xgrow(refusals->all, refusals->count, sizeof *refusals->all);
    struct refusal *refusal = &refusals->all[index];
    memmove(refusal + 1, refusal, (refusals->count++ - index) * sizeof *refusal);
    *refusal = (struct refusal){.action = action, .topic = xstrdup(topic)};
    return refusal;
}

void refusals_add(struct refusals *refusals, enum action action, const char *topic, enum cost cost,
                  const char *reason)
{
    struct refusal *refusal = find(refusals, action, topic);
    refusals->version++;
    if (!refusal && refusals->count == REFUSAL_LIMIT) {
        refusals->full_until = clock_now() + pauses[COST_A_PACKET].longest;
        return;
    }
    if (!refusal) {
        refusal = insert(refusals, action, topic);
        log_error("mqtt", "the broker refused to %s %s: %s; check its access list and its limits",
                  action == ACTION_PUBLISH ? "publish on" : "subscribe to", topic, reason);
    }
    free(refusal->reason);
    refusal->reason = xstrdup(reason);
    refusal->cost = MAX(refusal->cost, cost);
    refusal->pause = MAX(refusal->pause, pauses[refusal->cost].first);
    refusal->retry_at = clock_now() + refusal->pause;
}

bool refusals_remove(struct refusals *refusals, enum action action, const char *topic)
{
    const struct refusal *refusal = find(refusals, action, topic);
    if (refusal)
        remove_at(refusals, (size_t)(refusal - refusals->all));
    return refusal != NULL;
}

bool refusals_have(const struct refusals *refusals, enum action action, const char *topic)
{
    return find(refusals, action, topic) != NULL;
}

bool refusals_cost_the_connection(const struct refusals *refusals, enum action action,
                                  const char *topic)
{
    const struct refusal *refusal = find(refusals, action, topic);
    return refusal && refusal->cost == COST_THE_CONNECTION;
}

static bool is_among_refused_states(const struct refusals *refusals, const char *topic)
{
    const char *level = strstr(topic, "/state/");
    if (!level)
        return false;
    char *start = xmemdup(topic, (size_t)(level - topic) + strlen("/state/"));
    size_t costly = 0;
    for (size_t i = first_at_or_after(refusals, ACTION_PUBLISH, start);
         i < refusals->count && text_starts_with(refusals->all[i].topic, start); i++)
        if (refusals->all[i].cost == COST_THE_CONNECTION)
            costly++;
    free(start);
    return costly >= REFUSED_STATES_BEFORE_PAUSE;
}

static micros due_at(const struct refusals *refusals, const struct refusal *refusal)
{
    return refusal->cost == COST_THE_CONNECTION ? MAX(refusal->retry_at, refusals->risk_at)
                                                : refusal->retry_at;
}

enum permit refusals_permit(struct refusals *refusals, enum action action, const char *topic)
{
    if (!refusals->count)
        return PERMIT_FREE;
    micros now = clock_now();
    struct refusal *refusal = find(refusals, action, topic);
    if (!refusal) {
        bool waits = now < refusals->full_until ||
                     (action == ACTION_PUBLISH && is_among_refused_states(refusals, topic));
        return waits ? PERMIT_NONE : PERMIT_FREE;
    }
    if (now < due_at(refusals, refusal))
        return PERMIT_NONE;
    refusal->pause = MIN(2 * refusal->pause, pauses[refusal->cost].longest);
    refusal->retry_at = now + refusal->pause;
    return refusal->cost == COST_THE_CONNECTION ? PERMIT_RISK : PERMIT_RETRY;
}

unsigned refusals_version(const struct refusals *refusals)
{
    return refusals->version;
}

micros refusals_serve(struct refusals *refusals)
{
    micros now = clock_now();
    if (!refusals->count)
        return NEVER;
    if (now < refusals->served_at + TICK)
        return refusals->served_at + TICK;
    for (size_t i = refusals->count; i-- > 0;) {
        micros due = due_at(refusals, &refusals->all[i]);
        if (now - due > FORGET_AFTER)
            remove_at(refusals, i);
        else if (due > refusals->served_at && due <= now)
            refusals->version++;
    }
    refusals->served_at = now;
    return now + TICK;
}

json_t *refusals_to_json(const struct refusals *refusals)
{
    json_t *list = json_array();
    /* The subscriptions are at the end of the list. They are shown first, since a panel that gets
     * no requests matters most. */
    for (size_t i = refusals->count; i-- > 0 && json_array_size(list) < SHOWN_LIMIT;) {
        const struct refusal *refusal = &refusals->all[i];
        json_array_append_new(
            list, json_pack("{ss so so}", "action",
                            refusal->action == ACTION_PUBLISH ? "publish" : "subscribe", "topic",
                            json_text(refusal->topic), "reason", json_text(refusal->reason)));
    }
    return list;
}
