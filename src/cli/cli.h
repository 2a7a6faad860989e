/* The subcommands. Results go to stdout, and everything else to stderr. */
#pragma once

#include "config/config.h"

enum { EXIT_USAGE = 2 };

struct flag {
    const char *name;
    const char *argument; /* NULL for a switch */
    const char *help;
};

struct subcommand {
    const char *name;
    const char *operand; /* its name in the usage line, or NULL if there is none */
    const char *summary;
    const struct flag *flags; /* ended by one without a name */
    /* `given` has each flag's text, or true; `operand` may be NULL. Returns the exit status. */
    int (*run)(const json_t *given, const char *operand);
};

extern const struct subcommand run_command, check_command, health_command, probe_command,
    import_command, sim_command, commands_command, schema_command;

/* Prints "hmtgw: ..." and returns `status`. */
int cli_fail(int status, const struct error *error);
/* Takes the reference. */
int cli_print(json_t *result);

/* The flags that say where the configuration comes from. */
extern const struct flag settings_flags[];
/* From --config, or else from the other flags and HMTGW_* in the environment. */
struct config *settings_load(const json_t *given, struct error *error);

/* Blocks the signals that end or reload the program, and returns a descriptor that reads them.
 * Call it before any thread starts. */
int signals_open(void);
int signals_read(int fd);
