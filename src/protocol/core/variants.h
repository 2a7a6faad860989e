/* Model detection. A variant is a model that answers a family's heartbeat, but on which some of the
 * family's commands do something else. A few harmless questions tell the models apart. The
 * functions are pure. */
#pragma once

#include "protocol/core/command.h"

enum { QUESTION_LIMIT = 4 };

struct variant {
    const char *name;
    const char *warning; /* what was found, and the setting that overrules it */
    bool has_no_system;  /* its page and its touches cannot be read */
    /* Optional. Whether the command must not be sent. */
    bool (*differs)(const struct call *call);
};

/* The replies so far, after their prefixes. One that never came is empty. */
struct findings {
    struct buffer replies[QUESTION_LIMIT];
    size_t count;
};

struct variants {
    /* Fills in the next question. False if there is none. `options` may be NULL. */
    bool (*ask)(const struct args *options, const struct findings *findings, struct step *step);
    /* Fills in a read whose reply is all zero while the panel boots, if the model has one. */
    void (*ask_version)(const struct args *options, struct step *step);
    /* Names the variant that the replies show, or returns NULL for the family's own model. */
    const struct variant *(*check)(const struct args *options, const struct findings *findings);
};
