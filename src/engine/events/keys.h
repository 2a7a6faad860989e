/* Turns the reports of keys into events, with the names and targets that the spec gives them. A
 * press, its repeats and its release count as one click. For the panel's thread only. */
#pragma once

#include "engine/context/context.h"

struct keys;

struct keys *keys_new(const struct engine_context *context);
void keys_free(struct keys *keys);
void keys_take(struct keys *keys, const struct report *report);
