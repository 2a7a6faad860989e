/* The requests whose replies may still come, oldest first. A panel answers in order, so a reply
 * belongs to the oldest request that it fits, and shows that all requests before that one are lost.
 *
 * The list has no timeouts, because a late reply to a forgotten request could be taken for a
 * report. A sender's question therefore stays until an answer settles it. The line does clear the
 * list on a timer in one case, when only repeated heartbeats are left. end_by_waiting() in line.c
 * explains why that is necessary and safe.
 *
 * Owned by the line, and used only on the panel's thread. */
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
/* Closes the oldest request with this step, which must be in the list, and all requests before it.
 * Returns how many of those were lost, not counting optional ones. */
unsigned unanswered_close(struct unanswered *list, const struct step *step);
void unanswered_clear(struct unanswered *list);
