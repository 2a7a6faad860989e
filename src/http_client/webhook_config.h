/* The key "webhooks" of the configuration. Only the main thread. */
#pragma once

#include "config/config.h"
#include "config/keys/keys.h"

extern const struct key webhook_top_keys[];

/* Checks the list, and completes its entries in the configuration. Returns a copy, which is empty
 * if there are no webhooks, or NULL if it fails. */
json_t *webhook_config_read(struct config *config, struct error *error);
