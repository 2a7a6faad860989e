/* The keys "mqtt" and "home_assistant". The main thread reads them into settings that never change
 * afterwards, and whose strings point into `connection.json`. */
#pragma once

#include "broker/broker_config.h"
#include "config/config.h"
#include "config/keys/keys.h"

struct mqtt_config {
    struct broker_config connection;
    const char *prefix;
    bool state_by_name_only;
    char *discovery_prefix; /* owned; NULL if nothing is announced to Home Assistant */
};

/* These are members of its `struct adapter`. */
extern const struct key mqtt_top_keys[];
bool mqtt_config_read(struct config *config, void **settings, struct error *error);
void mqtt_config_free(void *settings);
