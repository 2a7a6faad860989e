/* Whether the panel is there (`enum status`), and what reason there is to think that it has
 * restarted (`enum trust`). The two are separate, because a panel that stalls and then answers
 * everything has been offline, but has lost nothing. Only a panel that is online and wholly trusted
 * gets work.
 *
 *                     CHECKED              UNRESPONSIVE or LINK_LOST
 *     starting ------------------> online ---------------------------> offline
 *        |                           ^              CHECKED             |   ^
 *        |                           +----------------------------------+   |
 *        +------------------------------------------------------------------+
 *                            UNRESPONSIVE or LINK_LOST
 *
 *               SILENCE or LINK_LOST
 *     whole ---------------------------> in doubt    (an engine starts here)
 *       |                                   |
 *       | RESTART_REQUESTED                   | RESTART_REQUESTED
 *       v                                   |
 *     restart ordered <---------------------+
 *       |
 *       | SILENCE or LINK_LOST
 *       v
 *     restarted                          CHECKED leads from every state to whole.
 *
 * An event without an arrow changes nothing. For the panel's thread only. */
#pragma once

#include "base/clock.h"

/* No panel boots faster, so a shorter silence is a lost frame and proves nothing. */
#define SHORTEST_RESTART MILLISECONDS(500)

enum status { STATUS_STARTING, STATUS_ONLINE, STATUS_OFFLINE, STATUS_COUNT };

enum trust {
    TRUST_WHOLE,
    TRUST_IN_DOUBT,          /* a restart would have looked the same */
    TRUST_RESTART_REQUESTED, /* a restart command was sent, but may not have arrived */
    TRUST_RESTARTED,         /* the panel was told to restart, and then fell silent */
    TRUST_COUNT,
};

enum presence_event {
    PRESENCE_SILENCE, /* requests were lost for as long as a restart takes */
    PRESENCE_RESTART_REQUESTED,
    PRESENCE_UNRESPONSIVE, /* probe after probe is missed, or the panel cannot be driven */
    PRESENCE_LINK_LOST,
    PRESENCE_CHECKED, /* the panel answers, and the restart check has ended */
    PRESENCE_EVENT_COUNT,
};

/* What the restart check has found out about the panel's memory. Callers compare these values, so
 * keep them in the sequence of growing evidence for a loss. */
enum memory {
    MEMORY_UNDECIDED,    /* the check needs the line again */
    MEMORY_UNQUESTIONED, /* there was no reason to doubt it */
    MEMORY_KEPT,         /* the canary shows that nothing is lost */
    MEMORY_UNCHANGED,    /* the kept values are still there, but they may be the initial ones too */
    MEMORY_DOUBTFUL,     /* a restart is possible */
    MEMORY_LOST,         /* a restart is proven */
};

struct presence;

struct presence *presence_new(void);
void presence_free(struct presence *presence);
void presence_note(struct presence *presence, enum presence_event event);
/* Call when a transaction has ended. `lost` says whether one of its requests was lost, and
 * `silence` is its longest silence. Returns whether that counts as a PRESENCE_SILENCE. */
bool presence_note_transaction(struct presence *presence, bool lost, micros silence,
                               micros silence_end);
/* The records were loaded late, so check again whether the panel restarted before the engine
 * did. */
void presence_doubt_start(struct presence *presence);
/* The status in which the silence that is being checked has left the panel. */
enum status presence_status_after_silence(const struct presence *presence);
enum status presence_status(const struct presence *presence);
enum trust presence_trust(const struct presence *presence);
/* Whether the panel may be given work. */
bool presence_is_ready(const struct presence *presence);
/* When the silence ended that put the panel in doubt. */
micros presence_silence_end(const struct presence *presence);
