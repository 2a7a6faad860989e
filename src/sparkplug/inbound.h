/* Runs the commands that come for the node and its devices, and deals with those that fail. Only
 * the Sparkplug thread, with the gateway's lock held. */
#pragma once

#include "sparkplug/host_updates.h"

void inbound_take_for_node(struct host_updates *updates, const struct mosquitto_message *message);
void inbound_take_for_device(struct host_updates *updates, const char *id,
                             const struct mosquitto_message *message);
/* Logs and counts a message that is refused as a whole. */
void inbound_refuse(struct slot *slot, const char *topic, const char *reason);
/* Takes the panels' answers from the inbox. For a write that has failed, the true value is sent
 * again. */
void inbound_take_notifications(struct host_updates *updates);
