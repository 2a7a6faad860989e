/* One of a panel's "rules", as it is configured. It belongs to the spec, and never changes. The
 * engine does not use it: src/rules runs it. */
#pragma once

#include "base/clock.h"
#include "value/target.h"

enum { RULE_LIMIT = 4096, RULE_ACTION_LIMIT = 64 };

/* A rule's state is in the panel's records, under this prefix and its name. */
#define RULE_RECORD_PREFIX "rule/"
/* The time of the last input, for a panel whose rules read `idle_s`. */
#define IDLE_RECORD "last_input"

struct command;

/* Exactly one of `command`, `set` and `target.topic` is given. */
struct rule_action {
    const struct command *command;
    const json_t *params; /* of the command, or NULL */
    const json_t *set;    /* {path: value} */
    struct target target;
};

struct branch {
    struct rule_action *actions;
    size_t count;
};

struct rule {
    const char *name;
    const struct expression *when;
    const struct expression *until; /* or NULL */
    micros delay;                   /* "for_s" */
    struct branch then, otherwise;
};

const struct branch *rule_branch(const struct rule *rule, bool is_active);
/* Whether it sends to a target, or acts as the operator would and so may cause that. */
bool rule_action_can_switch(const struct rule_action *action);
bool rule_can_switch(const struct rule *rule);
