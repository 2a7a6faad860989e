/* Decides what a report or a read of a variable with a target means: an input, a repeat of one, or
 * a change that must not reach the device. For the files of this folder, on the panel's thread. */
#pragma once

#include "engine/bindings/bound.h"

void inputs_take_report(struct bindings *bindings, struct bound *bound, json_t *value);
/* A read that was sent at `asked` has found the value. */
void inputs_take_read(struct bindings *bindings, struct bound *bound, json_t *value, micros asked);
void inputs_take_remote(struct bindings *bindings, struct bound *bound, json_t *value);
/* The panel may have restarted, so an input that waits for the restart check is given up. */
void inputs_doubt_waiting(struct bindings *bindings, struct bound *bound);
