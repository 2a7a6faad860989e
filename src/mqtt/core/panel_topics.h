/* Checks that the topics in the panels' entries keep clear of the gateway's own. Main thread. */
#pragma once

#include "config/config.h"

/* The MQTT adapter's `check_panels`. */
bool panel_topics_check(const struct config *config, const void *settings, struct error *error);
