#include "mqtt/core/disconnect_diagnosis.h"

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

void disconnect_diagnosis_destroy(struct disconnect_diagnosis *diagnosis)
{
    clear(&diagnosis->alone);
    clear(&diagnosis->refused);
    clear(&diagnosis->accused);
}

void disconnect_diagnosis_start(struct disconnect_diagnosis *diagnosis)
{
    diagnosis->connected_at = clock_now();
    diagnosis->young_until = diagnosis->connected_at + SHORT_CONNECTION;
    refusals_start(diagnosis->refusals);
}

void disconnect_diagnosis_note_first_state(struct disconnect_diagnosis *diagnosis)
{
    diagnosis->young_until =
        MIN(clock_now() + SHORT_CONNECTION, diagnosis->connected_at + LONGEST_YOUTH);
}

static bool is_young(const struct disconnect_diagnosis *diagnosis)
{
    return clock_now() < diagnosis->young_until;
}

bool disconnect_diagnosis_is_searching(const struct disconnect_diagnosis *diagnosis)
{
    return diagnosis->short_connections >= SHORT_CONNECTIONS_BEFORE_SEARCH && is_young(diagnosis);
}

bool disconnect_diagnosis_is_waiting(const struct disconnect_diagnosis *diagnosis)
{
    return diagnosis->alone.topic != NULL;
}

void disconnect_diagnosis_note_sent(struct disconnect_diagnosis *diagnosis, enum action action,
                                    const char *topic, enum permit permit)
{
    if (permit == PERMIT_RISK || disconnect_diagnosis_is_searching(diagnosis))
        set(&diagnosis->alone, action, topic);
}

bool disconnect_diagnosis_note_answer(struct disconnect_diagnosis *diagnosis, enum action action,
                                      const char *topic, const char *refusal)
{
    if (is(&diagnosis->alone, action, topic))
        clear(&diagnosis->alone);
    if (!refusal) {
        clear(&diagnosis->refused);
        return refusals_remove(diagnosis->refusals, action, topic);
    }
    bool was_refused = refusals_have(diagnosis->refusals, action, topic);
    refusals_add(diagnosis->refusals, action, topic, COST_A_PACKET, refusal);
    set(&diagnosis->refused, action, topic);
    return was_refused;
}

/* Once may be chance, unless the broker has refused the topic before. */
static bool accuse(struct disconnect_diagnosis *diagnosis, const struct suspect *suspect,
                   const char *reason)
{
    bool is_proven =
        is(&diagnosis->accused, suspect->action, suspect->topic) ||
        refusals_cost_the_connection(diagnosis->refusals, suspect->action, suspect->topic);
    if (is_proven)
        refusals_add(diagnosis->refusals, suspect->action, suspect->topic, COST_THE_CONNECTION,
                     reason);
    set(&diagnosis->accused, suspect->action, suspect->topic);
    return is_proven;
}

bool disconnect_diagnosis_note_end(struct disconnect_diagnosis *diagnosis, bool ignored)
{
    bool found = diagnosis->alone.topic && ignored;
    if (found)
        refusals_add(diagnosis->refusals, diagnosis->alone.action, diagnosis->alone.topic,
                     COST_THE_CONNECTION, "it never answers this");
    else if (is_recent(&diagnosis->refused))
        found =
            accuse(diagnosis, &diagnosis->refused, "it refuses this, and closes the connection");
    else if (diagnosis->alone.topic)
        found = accuse(diagnosis, &diagnosis->alone, "it closes the connection over this");
    else
        clear(&diagnosis->accused);
    diagnosis->short_connections =
        ignored || is_young(diagnosis) ? diagnosis->short_connections + 1 : 0;
    clear(&diagnosis->alone);
    clear(&diagnosis->refused);
    return found;
}
