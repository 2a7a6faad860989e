/* Sends the message for an input to the variable's target, as soon as the throttle allows. For the
 * files of this folder, on the panel's thread. */
#pragma once

#include "engine/bindings/bound.h"

/* Makes the value the newest input, and sends its message or has it wait. `previous` is what the
 * variable had before, or NULL. With `needs_check`, it waits for outgoing_pass_check(). */
void outgoing_add(struct bindings *bindings, struct bound *bound, json_t *value, json_t *previous,
                  struct input_time time, bool needs_check);
/* The restart check has found no restart. */
void outgoing_pass_check(struct bindings *bindings, struct bound *bound);
/* The waiting message is not sent, and its input is undone. */
void outgoing_cancel(struct bindings *bindings, struct bound *bound);
/* Sends the waiting message if it is due, or with `is_last_chance` whatever the throttle says.
 * Returns when to call again. */
micros outgoing_send(struct bindings *bindings, struct bound *bound, bool is_last_chance);
