/* `hmtgw probe`: prints the entry of the panel on a port, or lists the ports. */
#pragma once

#include "cli/subcommand.h"

extern const struct subcommand probe_command;
