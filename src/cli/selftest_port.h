/* The self-test's port onto a real line and the terminal. Only the main thread. */
#pragma once

#include "base/error.h"
#include "link/settings.h"
#include "selftest/core/port.h"

/* From here on, SIGINT, SIGTERM, SIGHUP and SIGQUIT only ask the test to stop, so that it can put
 * back what it has changed. `settings` must last until the port is closed. */
bool selftest_port_open(struct selftest_port *port, const struct link_settings *settings,
                        bool is_interactive, struct error *error);
void selftest_port_close(struct selftest_port *port);
