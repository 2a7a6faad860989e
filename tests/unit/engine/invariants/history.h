/* Every value that one variable has been given, and which of them it may still rightly hold. */
#pragma once

#include "base/clock.h"

#include <stddef.h>

enum source { FROM_BOOT, FROM_CLIENT, FROM_OPERATOR, FROM_PROGRAM };

struct given {
    int64_t value;
    enum source source;
    micros at;
    /* How many values had been given when the panel first had this one; 0 until then. */
    size_t landed_after;
    unsigned times_sent;
    bool reported;       /* it has been an event */
    bool must_be_polled; /* nothing else was going on, so a poll must make it an event */
};

/* Zero it, and add the value from the first boot. A pointer into it lasts until the next is added.
 */
struct history {
    struct given *all;
    size_t count;
    size_t newest;     /* the last that the gateway is sure to have learnt of */
    micros known_at;   /* when it did */
    bool kept_at_once; /* it is an input that replaced one which the panel had kept */
    bool may_be_lost;  /* a boot has wiped it, and the gateway need not put it back */
    micros pending_at; /* when a write of it last became due */
    micros sent_at;    /* when a frame last wrote the variable */

    /* The rest is for bits, whose values cannot be told apart. */
    bool undecided;  /* the gateway cannot know whose value the bit has, so either will do */
    int64_t on_line; /* its value in the last report or write */
    int64_t on_panel;
    micros flip_sent_at, flip_landed_at; /* of the last write that changed it, or the like */
};

void history_free(struct history *history);
struct given *history_add(struct history *history, int64_t value, enum source source, micros now);
struct given *history_newest(const struct history *history);
void history_make_newest(struct history *history, const struct given *given, micros now);
/* The last with this value, or NULL. */
struct given *history_find(const struct history *history, int64_t value);
/* The last with this value that arose on the panel and has not been an event, or NULL. */
struct given *history_find_unreported(const struct history *history, int64_t value);

/* Whether it is the newest, or replaced that on the panel without the gateway being told. */
bool history_allows(const struct history *history, const struct given *given);
bool history_has_untold_change(const struct history *history);
