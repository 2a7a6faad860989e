/* The requests whose replies may still come, oldest first. A panel answers in order, so a reply
 * belongs to the oldest request that it fits, and shows that all before that one are lost.
 * No request ever leaves the list because time has passed. */
#pragma once

#include "protocol/core/family.h"

struct unanswered;

struct unanswered *unanswered_new(void);
void unanswered_free(struct unanswered *list);
/* The step must stay as it is while it is in the list. */
void unanswered_add(struct unanswered *list, const struct step *step);
/* The oldest request, or NULL. */
const struct step *unanswered_oldest(const struct unanswered *list);
/* The request that the frame would answer, or NULL. */
const struct step *unanswered_match(const struct unanswered *list, const struct message *frame);
/* Closes the oldest such request. Returns how many before it were lost, optional ones apart. */
unsigned unanswered_close(struct unanswered *list, const struct step *step);
void unanswered_clear(struct unanswered *list);
