/* One test, run on each kind of panel that it applies to.
 *
 * A test refers to 16-bit words by number, from 0 to 9. In keys, paths and parameters, "$3" stands
 * for the address of word 3, and "$*" for the start of a long run of other words. */
#pragma once

#include "rig.h"

/* Long enough for the gateway to finish whatever it has begun. */
#define SETTLE SECONDS(8)

enum { TRIAL_WORDS = 10 };

/* A test runs on each combination of a family, a choice of acks and one of canary among its bits.
 * A ta panel has neither acks nor a canary, so it is run once. */
enum kinds {
    TOPWAY = 1 << 0,
    DGUS = 1 << 1,
    TA = 1 << 2,
    ACKS = 1 << 3,
    NO_ACKS = 1 << 4,
    CANARY = 1 << 5,
    NO_CANARY = 1 << 6,
    ANY_ACKS = ACKS | NO_ACKS,
    ANY_CANARY = CANARY | NO_CANARY,
    WITH_VARIABLES = TOPWAY | DGUS | ANY_ACKS | ANY_CANARY,
};

struct trial {
    unsigned kind; /* one combination */
    void (*run)(struct trial *trial);
    struct rig *rig;
    /* What the panel has executed since trial_forget_past(). */
    unsigned writes[TRIAL_WORDS];
    micros first_write_at[TRIAL_WORDS];
    json_t *saves; /* the first word of each */
};

struct trial_test {
    const char *name;
    void (*run)(struct trial *trial);
    unsigned kinds;
};

#define TRIAL(function, kinds)                                                                     \
    {                                                                                              \
#function, function, kinds                                                                 \
    }

/* TEST_ONLY picks tests by a pattern, such as "*stall*dgus*". */
int trials_run(const struct trial_test *tests, size_t count);

/* Starts afresh with these further keys, which may be "". The panel is online afterwards. */
struct rig *trial_start(struct trial *trial, const char *keys);
void trial_reload(struct trial *trial, const char *keys);
/* Lets things settle, and clears the events, answers, frames and counts so far. */
void trial_forget_past(struct trial *trial);
/* Cuts the power for 2 s, and lets things settle. */
void trial_power_cycle(struct trial *trial);

void trial_write(struct trial *trial, int word, int value);
void trial_read_fresh(struct trial *trial, int word);
void trial_command(struct trial *trial, const char *name, const char *params);
/* An action on a word, with these further parameters. */
void trial_act(struct trial *trial, const char *action, int word, const char *params);
void trial_enter(struct trial *trial, int word, int value);

/* What the panel holds, and what the gateway last published; -1 if nothing. */
int64_t trial_held(struct trial *trial, int word);
int64_t trial_state(const struct trial *trial, int word);
/* The value of each event so far, or its kind if it has none, as a list in JSON. */
void assert_events(const struct trial *trial, const char *expected);
