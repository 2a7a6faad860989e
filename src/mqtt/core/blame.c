#include "mqtt/core/blame.h"

#include "base/memory.h"

#define SHORT_CONNECTION SECONDS(10)
#define LONGEST_YOUTH SECONDS(600)
/* A broker that refuses and hangs up does both at once. */
#define REACTION_TIME SECONDS(2)

enum { SHORT_CONNECTIONS_BEFORE_SEARCH = 2 };

static void clear(struct suspect *suspect)
{
    free(suspect->topic);
    *suspect = (struct suspect){0};
}

static void set(struct suspect *suspect, enum action action, const char *topic)
{
    clear(suspect);
    *suspect = (struct suspect){action, xstrdup(topic), clock_now()};
}

static bool is(const struct suspect *suspect, enum action action, const char *topic)
{
    return suspect->topic && suspect->action == action && strcmp(suspect->topic, topic) == 0;
}

static bool is_recent(const struct suspect *suspect)
{
    return suspect->topic && clock_now() - suspect->since < REACTION_TIME;
}

void blame_destroy(struct blame *blame)
{
    clear(&blame->alone);
    clear(&blame->refused);
    clear(&blame->accused);
}

void blame_start(struct blame *blame)
{
    blame->connected_at = clock_now();
    blame->young_until = blame->connected_at + SHORT_CONNECTION;
    refusals_start(blame->refusals);
}

void blame_note_first_state(struct blame *blame)
{
    blame->young_until = MIN(clock_now() + SHORT_CONNECTION, blame->connected_at + LONGEST_YOUTH);
}

static bool is_young(const struct blame *blame)
{
    return clock_now() < blame->young_until;
}

bool blame_is_searching(const struct blame *blame)
{
    return blame->short_connections >= SHORT_CONNECTIONS_BEFORE_SEARCH && is_young(blame);
}

bool blame_is_waiting(const struct blame *blame)
{
    return blame->alone.topic != NULL;
}

void blame_note_sent(struct blame *blame, enum action action, const char *topic, enum permit permit)
{
    if (permit == PERMIT_RISK || blame_is_searching(blame))
        set(&blame->alone, action, topic);
}

bool blame_note_answer(struct blame *blame, enum action action, const char *topic,
                       const char *refusal)
{
    if (is(&blame->alone, action, topic))
        clear(&blame->alone);
    if (!refusal) {
        clear(&blame->refused);
        return refusals_remove(blame->refusals, action, topic);
    }
    bool was_refused = refusals_have(blame->refusals, action, topic);
    refusals_add(blame->refusals, action, topic, COST_A_PACKET, refusal);
    set(&blame->refused, action, topic);
    return was_refused;
}

/* Once may be chance, unless the broker has refused the topic before. */
static bool accuse(struct blame *blame, const struct suspect *suspect, const char *reason)
{
    bool is_proven = is(&blame->accused, suspect->action, suspect->topic) ||
                     refusals_cost_the_connection(blame->refusals, suspect->action, suspect->topic);
    if (is_proven)
        refusals_add(blame->refusals, suspect->action, suspect->topic, COST_THE_CONNECTION, reason);
    set(&blame->accused, suspect->action, suspect->topic);
    return is_proven;
}

bool blame_note_end(struct blame *blame, bool ignored)
{
    bool found = blame->alone.topic && ignored;
    if (found)
        refusals_add(blame->refusals, blame->alone.action, blame->alone.topic, COST_THE_CONNECTION,
                     "it never answers this");
    else if (is_recent(&blame->refused))
        found = accuse(blame, &blame->refused, "it refuses this, and closes the connection");
    else if (blame->alone.topic)
        found = accuse(blame, &blame->alone, "it closes the connection over this");
    else
        clear(&blame->accused);
    blame->short_connections = ignored || is_young(blame) ? blame->short_connections + 1 : 0;
    clear(&blame->alone);
    clear(&blame->refused);
    return found;
}
