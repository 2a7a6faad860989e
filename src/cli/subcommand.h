/* What a subcommand tells main.c about itself, and how it prints. Only the main thread. */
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

extern const struct subcommand run_command, check_command, probe_command, selftest_command,
    import_command, eval_command, sim_command, health_command, commands_command, schema_command;

/* A subcommand's result goes to stdout, and everything else to stderr. */

enum { EXIT_USAGE = 2 };

/* Prints "hmtgw: ..." as one line. */
void cli_note(const char *message);
/* The same for each text of a list. */
void cli_notes(const json_t *notes);
/* Prints the error in the same way, and returns `status`. */
int cli_fail(int status, const struct error *error);
/* Prints the result, whose reference it takes, and returns the exit status. */
int cli_print(json_t *result);
