/* What a subcommand tells main.c about itself. Each runs in the main thread. */
#pragma once

#include "config/keys/keys.h"

struct subcommand {
    const char *name;
    const char *operand; /* its name in the usage line, or NULL if there is none */
    const char *summary;
    const struct flag *flags; /* ended by one without a name */
    /* `given` has each flag's text, or true; `operand` may be NULL. Returns the exit status. */
    int (*run)(const json_t *given, const char *operand);
    bool loads_config; /* it takes settings_flags() in place of `flags` */
};
