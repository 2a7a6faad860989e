/* A scenario in progress: it runs the rig, and tells the checkers what happens. */
#pragma once

#include "events.h"
#include "screen.h"
#include "words.h"

/* What goes on until a set time. */
enum lasting { LASTING_FAULTS, LASTING_CABLE_OUT, LASTING_LINK_DOWN, LASTING_COUNT };

struct world {
    struct scenario scenario;
    struct health health;
    struct values values;
    struct events events;
    struct requests requests;
    struct screen screen;
    struct words words;
    /* A second panel, which is given each frame at once and unharmed. It decodes for the checkers
     * what the gateway sends, at the moment when the gateway decides to. */
    struct sim *listener;
    micros listener_time;
    micros ends_at[LASTING_COUNT]; /* 0 if it is not going on */
    micros dark;                   /* the length of the last power cut */
    micros boots_at, stall_ends_at, cut_at;
    unsigned values_made, beeps_made, pages_made, presses_made;
    bool given_up; /* the gateway has reported a write as failed, so its value is anyone's guess */
};

/* The panel is online and settled afterwards. */
void world_start(struct world *world, struct scenario scenario);
void world_end(struct world *world);
bool world_is_over(const struct world *world);
/* Lets time pass, and runs the checkers. */
void world_run(struct world *world, micros duration);
/* Runs until everything so far is settled. */
void world_settle(struct world *world);
