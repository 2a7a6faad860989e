/* A message to a target: what the operator has done, as an order to a device. It belongs to one
 * thread at a time. */
#pragma once

#include "base/clock.h"

struct target_message {
    char *topic, *payload;
    char *path; /* of the variable or key, such as "var/lamp" */
    bool retain;
    bool is_press; /* a repeat would be another press, whereas a value may be said twice */
};

void target_message_destroy(struct target_message *message);
