/* Tries the certificates and keys that a configuration names, as `check` and a reload do. Reading
 * the configuration finds only that the files exist. */
#pragma once

#include "config/config.h"

bool certificates_check(const struct config *config, struct error *error);
