#include "mqtt/core/disconnect_diagnosis.h"

#include "base/memory.h"

#define SHORT_CONNECTION SECONDS(10)
#define LONGEST_SHORT_CONNECTION SECONDS(600)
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
    clear(&diagnosis->isolated);
    clear(&diagnosis->refused);
    clear(&diagnosis->previous);
}

void disconnect_diagnosis_start(struct disconnect_diagnosis *diagnosis)
{
    diagnosis->connected_at = clock_now();
    diagnosis->short_until = diagnosis->connected_at + SHORT_CONNECTION;
    refusals_start(diagnosis->refusals);
}

void disconnect_diagnosis_note_first_state(struct disconnect_diagnosis *diagnosis)
{
    diagnosis->short_until =
        MIN(clock_now() + SHORT_CONNECTION, diagnosis->connected_at + LONGEST_SHORT_CONNECTION);
}

static bool is_still_short(const struct disconnect_diagnosis *diagnosis)
{
    return clock_now() < diagnosis->short_until;
}

bool disconnect_diagnosis_is_searching(const struct disconnect_diagnosis *diagnosis)
{
    return diagnosis->short_connections >= SHORT_CONNECTIONS_BEFORE_SEARCH &&
           is_still_short(diagnosis);
}

bool disconnect_diagnosis_is_waiting(const struct disconnect_diagnosis *diagnosis)
{
    return diagnosis->isolated.topic != NULL;
}

void disconnect_diagnosis_note_sent(struct disconnect_diagnosis *diagnosis, enum action action,
                                    const char *topic, enum permit permit)
{
    if (permit == PERMIT_RISK || disconnect_diagnosis_is_searching(diagnosis))
        set(&diagnosis->isolated, action, topic);
}

bool disconnect_diagnosis_note_answer(struct disconnect_diagnosis *diagnosis, enum action action,
                                      const char *topic, const char *refusal)
{
    if (is(&diagnosis->isolated, action, topic))
        clear(&diagnosis->isolated);
    if (!refusal) {
        clear(&diagnosis->refused);
        return refusals_remove(diagnosis->refusals, action, topic);
    }
    bool was_refused = refusals_have(diagnosis->refusals, action, topic);
    refusals_add(diagnosis->refusals, action, topic, COST_A_PACKET, refusal);
    set(&diagnosis->refused, action, topic);
    return was_refused;
}

/* Returns whether the suspect is the cause. One disconnect may be chance, so it takes two in a row,
 * unless this topic is already known to end the connection. */
static bool confirm_suspect(struct disconnect_diagnosis *diagnosis, const struct suspect *suspect,
                            const char *reason)
{
    bool is_proven =
        is(&diagnosis->previous, suspect->action, suspect->topic) ||
        refusals_cost_the_connection(diagnosis->refusals, suspect->action, suspect->topic);
    if (is_proven)
        refusals_add(diagnosis->refusals, suspect->action, suspect->topic, COST_THE_CONNECTION,
                     reason);
    set(&diagnosis->previous, suspect->action, suspect->topic);
    return is_proven;
}

bool disconnect_diagnosis_note_end(struct disconnect_diagnosis *diagnosis, bool ignored)
{
    bool found = diagnosis->isolated.topic && ignored;
    if (found)
        refusals_add(diagnosis->refusals, diagnosis->isolated.action, diagnosis->isolated.topic,
                     COST_THE_CONNECTION, "it never answers this");
    else if (is_recent(&diagnosis->refused))
        found = confirm_suspect(diagnosis, &diagnosis->refused,
                                "it refuses this, and closes the connection");
    else if (diagnosis->isolated.topic)
        found =
            confirm_suspect(diagnosis, &diagnosis->isolated, "it closes the connection over this");
    else
        clear(&diagnosis->previous);
    diagnosis->short_connections =
        ignored || is_still_short(diagnosis) ? diagnosis->short_connections + 1 : 0;
    clear(&diagnosis->isolated);
    clear(&diagnosis->refused);
    return found;
}
