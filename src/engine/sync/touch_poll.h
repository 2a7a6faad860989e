/* Polls the touch register of a panel that does not report touches, and turns what it finds into
 * reports. The register keeps a finished touch, so it is cleared after each one.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/line/line.h"

struct touch_poll;

enum { TOUCHES_PER_POLL = 2 };

struct touch_poll *touch_poll_new(const struct engine_context *context, struct line *line,
                                  const struct transmitter *transmitter);
void touch_poll_free(struct touch_poll *poll);
/* The panel has been away, so a finished touch that is found next is an old one. */
void touch_poll_restart(struct touch_poll *poll);
bool touch_poll_is_due(struct touch_poll *poll);
void touch_poll_send(struct touch_poll *poll);
/* Returns how many touches the answer shows. */
size_t touch_poll_take(struct touch_poll *poll, const struct answer *answer,
                       struct report touches[TOUCHES_PER_POLL]);
