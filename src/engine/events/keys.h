/* Turns the reports of keys into events, with the names and targets that the spec gives them. A
 * press, its repeats and its release count as one click. For the panel's thread only. */
#pragma once

#include "engine/context/context.h"

struct keys;

struct keys *keys_new(const struct engine_context *context);
void keys_free(struct keys *keys);
/* Takes the record "keys" of an earlier engine, or NULL. */
void keys_load(struct keys *keys, const json_t *record);
void keys_take(struct keys *keys, const struct report *report, struct input_time time);
