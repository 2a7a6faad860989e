#include "engine/recovery/presence.h"

#include "base/memory.h"

/* Earlier than any stamp. */
#define BEFORE_START 1

static const enum status next_status[PRESENCE_EVENT_COUNT][STATUS_COUNT] = {
    /*                           from: starting   online         offline */
    [PRESENCE_SILENCE] = {STATUS_STARTING, STATUS_ONLINE, STATUS_OFFLINE},
    [PRESENCE_RESTART_REQUESTED] = {STATUS_STARTING, STATUS_ONLINE, STATUS_OFFLINE},
    [PRESENCE_UNRESPONSIVE] = {STATUS_OFFLINE, STATUS_OFFLINE, STATUS_OFFLINE},
    [PRESENCE_LINK_LOST] = {STATUS_OFFLINE, STATUS_OFFLINE, STATUS_OFFLINE},
    [PRESENCE_CHECKED] = {STATUS_ONLINE, STATUS_ONLINE, STATUS_ONLINE},
};

/* PRESENCE_UNRESPONSIVE changes no trust: a panel that stalls and then answers everything has lost
 * nothing. */
static const enum trust next_trust[PRESENCE_EVENT_COUNT][TRUST_COUNT] = {
    /*                   from: whole    in doubt        restart ordered  restarted */
    [PRESENCE_SILENCE] = {TRUST_IN_DOUBT, TRUST_IN_DOUBT, TRUST_RESTARTED, TRUST_RESTARTED},
    [PRESENCE_RESTART_REQUESTED] = {TRUST_RESTART_REQUESTED, TRUST_RESTART_REQUESTED,
                                    TRUST_RESTART_REQUESTED, TRUST_RESTARTED},
    [PRESENCE_UNRESPONSIVE] = {TRUST_WHOLE, TRUST_IN_DOUBT, TRUST_RESTART_REQUESTED,
                               TRUST_RESTARTED},
    [PRESENCE_LINK_LOST] = {TRUST_IN_DOUBT, TRUST_IN_DOUBT, TRUST_RESTARTED, TRUST_RESTARTED},
    [PRESENCE_CHECKED] = {TRUST_WHOLE, TRUST_WHOLE, TRUST_WHOLE, TRUST_WHOLE},
};

struct presence {
    enum status status;
    enum trust trust;
    micros silence_end;
};

struct presence *presence_new(void)
{
    struct presence *presence = xalloc(sizeof *presence);
    *presence = (struct presence){STATUS_STARTING, TRUST_IN_DOUBT, NEVER};
    return presence;
}

void presence_free(struct presence *presence)
{
    free(presence);
}

void presence_note(struct presence *presence, enum presence_event event)
{
    presence->status = next_status[event][presence->status];
    presence->trust = next_trust[event][presence->trust];
    if (event == PRESENCE_CHECKED)
        presence->silence_end = NEVER;
}

bool presence_note_transaction(struct presence *presence, bool lost, micros silence,
                               micros silence_end)
{
    if (!lost || silence < SHORTEST_RESTART)
        return false;
    presence_note(presence, PRESENCE_SILENCE);
    presence->silence_end = silence_end;
    return true;
}

void presence_doubt_start(struct presence *presence)
{
    presence_note(presence, PRESENCE_SILENCE);
    presence->silence_end = BEFORE_START;
}

enum status presence_status_after_silence(const struct presence *presence)
{
    bool checks_start = presence->silence_end == BEFORE_START && presence->status == STATUS_ONLINE;
    return checks_start ? STATUS_STARTING : presence->status;
}

enum status presence_status(const struct presence *presence)
{
    return presence->status;
}

enum trust presence_trust(const struct presence *presence)
{
    return presence->trust;
}

bool presence_is_ready(const struct presence *presence)
{
    return presence->status == STATUS_ONLINE && presence->trust == TRUST_WHOLE;
}

micros presence_silence_end(const struct presence *presence)
{
    return presence->silence_end;
}
