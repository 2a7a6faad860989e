/* Remembers which retained payloads have been applied. A broker hands them over again at each
 * connect, and applying one twice would undo what the operator has entered since.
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
/* The variable means something else now, so its retained value has not been applied yet. */
void retained_reopen(struct retained *retained, const char *name);
/* Notes a write, and removes the items from it that have been applied before. `values` are its
 * items in encoded form. */
void retained_filter(struct retained *retained, struct request *request,
                     const struct encoded *values);
/* Whether only the records, which the store has not given yet, can tell if this message is new. It
 * is shown meanwhile, but does not count as newer than the stored values. */
bool retained_may_be_old(const struct retained *retained, const struct request *request);
/* Those records have come. The values of the messages that were new after all count as newer. */
void retained_check_replays(struct retained *retained, const json_t *records);
/* Saves the withheld fingerprints of the messages that have written to the span. The value there,
 * such as an operator's input, is being saved, and those messages must not undo it. */
void retained_save_within(struct retained *retained, struct span span);
/* Saves those of the topics that have calmed down, or with `ends_all` those of all topics. */
void retained_review(struct retained *retained, bool ends_all);
