/* A key that sends no report only writes its code into a word. A poll finds that, but the next
 * press writes the same code and changes nothing. So for a variable with `auto_clear`, this writes
 * 0 whenever the word is found set. That includes a code from before the gateway's start, which is
 * no event but would block the key as well.
 *
 * Owned by the engine, and used only on the panel's thread. */
#pragma once

#include "engine/commands/jobs.h"
#include "engine/shadow/views.h"

struct auto_clear;

struct auto_clear *auto_clear_new(const struct engine_context *context, struct views *views,
                                  const struct jobs *jobs);
void auto_clear_free(struct auto_clear *clear);
/* The write that is due, which the caller takes over; or NULL. */
struct request *auto_clear_next_request(struct auto_clear *clear);
