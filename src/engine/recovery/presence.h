/* Whether the panel is there, and what reason there is to think that it has restarted. Both are
 * state tables, which docs/architecture.md shows too. This part knows nothing of the others. */
#pragma once

#include "base/clock.h"

enum status { STATUS_STARTING, STATUS_ONLINE, STATUS_OFFLINE, STATUS_COUNT };

enum trust {
    TRUST_WHOLE,
    TRUST_IN_DOUBT,        /* a restart would have looked the same */
    TRUST_RESTART_ORDERED, /* by a command that may not have arrived */
    TRUST_RESTARTED,       /* it was told to, and then fell silent */
    TRUST_COUNT,
};

enum presence_event {
    PRESENCE_SILENCE, /* requests were lost for as long as a restart takes */
    PRESENCE_RESTART_ORDERED,
    PRESENCE_UNRESPONSIVE, /* probe after probe is missed, or the panel cannot be driven */
    PRESENCE_LINK_LOST,
    PRESENCE_CHECKED, /* it answers, and what became of its memory has been dealt with */
    PRESENCE_EVENT_COUNT,
};

/* What a check after a heartbeat has found out about the panel's memory. */
enum memory {
    MEMORY_UNDECIDED, /* the check needs the line again */
    MEMORY_UNQUESTIONED,
    MEMORY_KEPT,      /* the canary shows it */
    MEMORY_UNCHANGED, /* the kept values are still there, but they may be the initial ones too */
    MEMORY_DOUBTFUL,
    MEMORY_LOST, /* a restart is proven */
};

struct presence;

struct presence *presence_new(void);
void presence_free(struct presence *presence);
void presence_note(struct presence *presence, enum presence_event event);
/* A round has ended: `lost` if a request in it was, and with the longest silence in it. Returns
 * whether that makes a PRESENCE_SILENCE. */
bool presence_note_transaction(struct presence *presence, bool lost, micros silence,
                               micros silence_end);
/* Records have come late, so the time before the engine started has to be judged again. */
void presence_doubt_start(struct presence *presence);
/* The status in which the silence that is being judged has left the panel. */
enum status presence_status_after_silence(const struct presence *presence);
enum status presence_status(const struct presence *presence);
enum trust presence_trust(const struct presence *presence);
/* Whether the panel may be given work. */
bool presence_is_ready(const struct presence *presence);
/* When the silence ended that put the panel in doubt. */
micros presence_silence_end(const struct presence *presence);
