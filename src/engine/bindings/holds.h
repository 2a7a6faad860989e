/* Sees to it that the press of a `hold` button is followed by its 0, whatever happens in between.
 *
 * With a store, a press waits up to 1 s for a record of its 0 to reach the disk. That record holds
 * the whole message, and stays until the broker has taken the 0. So the next engine can send it,
 * even after a crash or if the button is no longer in the configuration. A 0 that is not delivered
 * is sent again, for as long as it takes.
 *
 * Owned by the bindings, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"

struct holds;

struct holds *holds_new(const struct engine_context *context);
/* Sends nothing. The records tell the next engine what is left to do. */
void holds_free(struct holds *holds);
/* Takes the record "hold/<name>" of an earlier engine. */
void holds_load(struct holds *holds, const char *name, const json_t *record);

/* Does nothing if the button is held with that value already. */
void holds_press(struct holds *holds, const struct variable *variable, const json_t *value,
                 struct input_time time);
/* Does nothing unless it is held. */
void holds_release(struct holds *holds, const struct variable *variable);
void holds_release_all(struct holds *holds);
bool holds_is_held(const struct holds *holds, const struct variable *variable);

/* Takes what has become of any message. */
void holds_note_delivery(struct holds *holds, uint64_t message_id, enum delivery delivery);
void holds_tick(struct holds *holds);
