/* Finds out whether the panel is one that only looks like its family's, each time that it comes
 * online and before any command is sent. The finding goes into the dialect. */
#pragma once

#include "engine/recovery/boot.h"

struct examiner;

struct examiner *examiner_new(const struct basics *basics, struct line *line,
                              const struct boot *boot);
void examiner_free(struct examiner *examiner);
/* The panel may have been replaced. */
void examiner_restart(struct examiner *examiner);
bool examiner_is_done(const struct examiner *examiner);
/* Until it is done: sends the next question, for SENDER_EXAMINER. */
void examiner_send(struct examiner *examiner);
void examiner_take(struct examiner *examiner, const struct answer *answer);
/* Whether the page and the touch register are somebody's variables on this panel. */
bool examiner_found_no_system(const struct examiner *examiner);
