/* Lets the newest input win, where several controls share a target.
 *
 * Messages mostly come in the order of their inputs. But suppose that the cable of panel A is out
 * while its operator switches a pump on. Somebody else then switches the pump off on panel B. When
 * the cable is back, A's input is found, and must not overrule the newer one.
 *
 * It belongs to one thread at a time. */
#pragma once

#include "base/queue.h"
#include "engine/interface/target_message.h"

/* Zero it to start. */
struct precedence {
    struct queue recent; /* the newest input of each control, for as long as it can matter */
};

void precedence_destroy(struct precedence *precedence);
/* Returns false if a newer input may have gone to the same target. Otherwise it notes this one. */
bool precedence_admit(struct precedence *precedence, const char *panel,
                      const struct target_message *message, micros now);
