/* The MQTT adapter's role (broker/role.h). A session owns the parts in the subfolders, and passes
 * each callback of the connection to the parts that it concerns. It lasts across connections. Only
 * the MQTT thread, with the gateway's lock held unless a function says otherwise. */
#pragma once

#include "broker/role.h"
#include "mqtt/core/mqtt_config.h"

struct session;

extern const struct role session_role;

/* In the main thread, without the lock. The arguments are borrowed. The role frees it. */
struct session *session_new(struct slot *slot, const struct mqtt_config *config);
