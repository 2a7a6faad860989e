/* A message to a variable's or a key's `target`: an operator's input, in the form that a device
 * expects. It belongs to one thread at a time. */
#pragma once

#include "base/clock.h"

struct target_message {
    char *topic, *payload;
    char *path; /* of the variable or key, such as "var/lamp" */
    bool retain;
    bool is_press; /* sending it twice would be two presses, whereas a value may be repeated */
};

/* Frees the strings, but not the struct. */
void target_message_destroy(struct target_message *message);
