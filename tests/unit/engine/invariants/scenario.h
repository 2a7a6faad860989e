/* One seeded scenario: a panel's configuration, the kinds of fault that it gets, and the rig. */
#pragma once

#include "rig.h"

enum protocol { TOPWAY, DGUS, TA };

/* Each scenario has only some of these. With all at once, one would excuse what another causes. */
enum feature {
    STALLS = 1 << 0,
    LOSSES = 1 << 1,
    CUTS = 1 << 2,
    PAUSES = 1 << 3,
    POWER_CUTS = 1 << 4,
    PULLED_CABLES = 1 << 5,
    LINK_DROPS = 1 << 6,
    RELOADS = 1 << 7,
    POLLS = 1 << 8,
    MOMENTARY = 1 << 9,
    ANCHORS = 1 << 10,
    FEATURE_END = 1 << 11,
};

enum invariant {
    TRUE_EVENTS = 1,
    ONLY_ASKED_WRITES,
    NEWEST_WINS,
    AT_MOST_ONCE,
    COMMANDS_IN_ORDER,
    EVERYTHING_ENDS,
    NO_STRAY_WRITES,
    INVARIANT_END,
};

struct scenario {
    uint64_t seed, random;
    enum protocol protocol;
    const char *framing;
    const char *acks_key; /* as JSON */
    bool panel_acks, canary, restore_page, echo, slow_adapter;
    bool two_wire; /* with "duplex": "half", and always with an echo */
    const char *window;
    const char *firmware; /* as the simulator's action takes it */
    int boot_ms;          /* from the panel's first answer until it loads its initial values */
    bool boot_clears;
    unsigned features;

    struct rig *rig;
    unsigned step;
    enum invariant broken; /* the first that was; 0 if none */
    bool tracing, quiet;
};

struct scenario scenario_choose(uint64_t seed);
/* The panel's keys, without its variables. */
void scenario_add_keys(const struct scenario *scenario, struct buffer *keys);
bool scenario_has_crc(const struct scenario *scenario);
/* Whether the gateway knows that an ack is due. With "auto", lost acks look like none. */
bool scenario_acks_are_certain(const struct scenario *scenario);
uint32_t scenario_random(struct scenario *scenario, uint32_t below);

/* A line among the frames that TEST_TRACE shows. */
PRINTF(2, 3) void scenario_trace(const struct scenario *scenario, const char *format, ...);
/* Reports the scenario's first broken invariant. It ends after this step. */
PRINTF(3, 4)
void scenario_fail(struct scenario *scenario, enum invariant invariant, const char *format, ...);
