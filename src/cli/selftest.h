/* `hmtgw selftest`: tries a real panel, and prints a report. */
#pragma once

#include "cli/subcommand.h"

extern const struct subcommand selftest_command;
