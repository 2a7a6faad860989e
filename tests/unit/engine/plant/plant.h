/* A small plant for test_binding_invariants.c: two panels on one gateway, a broker, and the devices
 * that both panels control. It runs on the fake clock, and remembers what really happened. */
#pragma once

#include "gateway/queues/precedence.h"
#include "rig.h"

enum { PANEL_COUNT = 2 };

/* Each panel has all of these, and the same control of both panels goes to the same device. */
enum control {
    LEVEL, /* a number that is reported */
    DIAL,  /* a number that is polled, and has a boot value */
    VALVE, /* a reported number with `confirm`, whose device may die */
    BARE,  /* a reported number without a source */
    LAMP,  /* two bits of one word */
    PUMP,
    BUTTON, /* momentary, and both polled and reported */
    JOG,    /* `hold`, reported on the first panel and polled on the second */
    KEY,    /* only on topway */
    CONTROL_COUNT,
};

extern const char *const control_names[CONTROL_COUNT];

/* What an operator has done. */
struct operator_input {
    struct operator_input *older; /* of the same control on the same panel */
    micros at;
    int value;
    bool has_message;
    bool is_invisible; /* it was destroyed before the gateway had a chance to see it */
};

/* A panel with its engine, and its operator. */
struct console {
    struct plant *plant;
    struct rig *rig;
    char id[2];
    char *keys;
    struct operator_input *inputs[CONTROL_COUNT]; /* the newest */
    micros reported_at[CONTROL_COUNT];            /* the last error */
    micros power_back_at, cable_back_at;          /* 0 while it is there */
    micros disturbed_until;                       /* the line may lose or delay frames */
    micros restored_at; /* by then, the gateway has dealt with the last power cut */
    micros stalled_until, unplugged_until;
    micros release_at[CONTROL_COUNT]; /* of the finger on a button, or 0 */
    micros hold_ended_at;             /* in fact, whether or not the gateway knows */
    bool is_jogging;                  /* as the device has last been told */
};

struct device {
    int value;
    bool is_dead;
    micros busy_until; /* it answers in order */
    micros repeats_at;
    /* The input behind the last message. */
    micros last_cause;
    const struct console *last_console;
    int retained; /* its last word */
    micros changed_at;
};

struct plant {
    uint64_t random;
    micros now;
    bool is_dgus;
    struct console consoles[PANEL_COUNT];
    struct device devices[CONTROL_COUNT];
    bool devices_repeat;
    micros broker_back_at; /* 0 while it is there */
    micros calm_since;     /* the broker and the gateway have been up since then */
    struct precedence precedence;
    struct queue messages; /* on their way to the devices */
    struct queue answers;  /* on their way back */
    int last_value;        /* no number is entered twice, so each message shows its cause */
    unsigned move_count, input_count, message_count;
};

/* Fails the test with the seed's time, if the condition does not hold. */
PRINTF(3, 4) void plant_require(const struct plant *plant, bool condition, const char *format, ...);
PRINTF(2, 3) void plant_trace(const struct plant *plant, const char *format, ...);

struct plant *plant_new(uint64_t seed);
void plant_free(struct plant *plant);
void plant_run(struct plant *plant, micros duration);
uint32_t plant_random(struct plant *plant, uint32_t below);

bool control_has_source(enum control control);
int console_shows(struct console *console, enum control control);
void console_operate(struct console *console, enum control control);
void console_cut_power(struct console *console, micros duration);
void console_pull_cable(struct console *console, micros duration);
void console_disturb(struct console *console, micros duration);
void console_stall(struct console *console, micros duration);
void console_reload(struct console *console);
void plant_restart_gateway(struct plant *plant, bool cleanly);
void plant_stop_broker(struct plant *plant, micros duration);
/* Somebody switches the device at the device itself. */
void plant_switch_locally(struct plant *plant, enum control control);
/* Has a dead device come back and say its state. */
void plant_revive(struct plant *plant, enum control control);

/* The test defines these. */
void check_message(struct console *console, enum control control,
                   const struct target_message *message, micros *cause);
void check_delivery(struct console *console, enum control control, int value, micros cause);
void check_moment(struct plant *plant);
