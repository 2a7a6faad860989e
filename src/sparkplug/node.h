/* The Sparkplug adapter's role (broker/role.h). On each connection the node subscribes, waits for
 * the primary host, is born, sends updates and dies. It owns the other parts of this folder. Only
 * the Sparkplug thread. */
#pragma once

#include "broker/role.h"
#include "sparkplug/sparkplug_config.h"

struct node;

/* Its session is a node. */
extern const struct role node_role;

/* In the main thread. The arguments are borrowed. The role frees it. */
struct node *node_new(struct slot *slot, const struct sparkplug_config *config);
