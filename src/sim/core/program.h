/* What a panel's project does to variables by itself: initial values, and a program that clears or
 * counts. All of it outlasts a power cut. The program belongs to its `struct sim`. */
#pragma once

#include "sim/core/model.h"

enum rule_kind {
    RULE_CLEAR, /* zeroes the variable `period` after it stopped being zero */
    RULE_COUNT, /* adds one every `period` */
};

struct rule {
    enum rule_kind kind;
    uint32_t address;
    size_t size;
    micros period; /* 0 removes the rule at this address */
};

struct program *program_new(void);
void program_free(struct program *program);
/* Each replaces what the address had before. The model must have memory there. */
bool program_set_rule(struct sim *sim, struct rule rule, struct error *error);
bool program_set_initial(struct sim *sim, uint32_t address, const struct buffer *bytes,
                         struct error *error);

void program_boot(struct sim *sim);
/* Runs the rules that are due at sim->now, and starts the timer of each RULE_CLEAR whose variable
 * has been set. Returns when to call again. */
micros program_run(struct sim *sim);
