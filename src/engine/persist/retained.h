/* Remembers which retained payloads have been applied. A broker replays them at each connect, and
 * applying one twice would undo the operator's inputs since. For the panel's thread only.
 *
 * A fingerprint on the disk says that the panel has been given this payload and no later one. For a
 * topic that changes all the time, that would soon be untrue, and the gateway could then ignore a
 * message which it needs. So the fingerprint of a restless topic is withheld: its record is
 * removed, and after a kill its message is applied again. */
#pragma once

#include "engine/shadow/shadow.h"

struct retained;

struct retained *retained_new(const struct engine_context *context, struct shadow *shadow);
void retained_free(struct retained *retained);
/* Takes over a stored fingerprint, unless this engine has a newer one. */
void retained_load(struct retained *retained, const char *key, json_t *fingerprint);
/* The variable's definition has changed, so its retained message is applied once more. */
void retained_reopen(struct retained *retained, const char *name);
/* Notes a write, and removes the items from it that have been applied before. `values` are its
 * items in encoded form. */
void retained_filter(struct retained *retained, struct request *request,
                     const struct encoded *values);
/* Whether this message may have been applied before, which cannot be known until the records are
 * loaded. Its value is written meanwhile, but does not count as newer than the stored values. */
bool retained_may_be_old(const struct retained *retained, const struct request *request);
/* Call when the records are loaded. The values of messages that turn out to be new count as
 * newer. */
void retained_check_replays(struct retained *retained, const json_t *records);
/* Saves the withheld fingerprints of the messages that have written to the span. The value there,
 * such as an operator's input, is being saved, and those messages must not undo it. */
void retained_save_within(struct retained *retained, struct span span);
/* Saves the withheld fingerprints of the topics that have calmed down, or with `ends_all` of
 * all. */
void retained_review(struct retained *retained, bool ends_all);
