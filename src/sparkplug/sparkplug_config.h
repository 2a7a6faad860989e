/* The key "sparkplug". The main thread reads it into settings that never change afterwards, and
 * whose strings point into `connection.json`. */
#pragma once

#include "broker/broker_config.h"
#include "config/config.h"
#include "config/keys/keys.h"

enum host { HOST_STANDARD, HOST_THINGSBOARD };

struct sparkplug_config {
    struct broker_config connection;
    const char *group, *node;
    const char *primary_host; /* or NULL */
    enum host host;
    bool aliases;
};

/* These are members of its `struct adapter`. */
extern const struct key sparkplug_top_keys[];
bool sparkplug_config_read(struct config *config, void **settings, struct error *error);
void sparkplug_config_free(void *settings);
