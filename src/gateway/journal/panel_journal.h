/* Makes the journal's entries about one panel, without its secrets. The panel's handle owns this,
 * and the arguments are only lent. */
#pragma once

#include "engine/interface/spec.h"
#include "gateway/journal/journal_log.h"
#include "gateway/journal/thinning.h"

struct panel_journal {
    struct journal_log *log;
    struct thinning thinning;
};

/* These two are for the serial thread. */
void panel_journal_event(struct panel_journal *journal, const struct panel_spec *spec,
                         const json_t *event, bool is_polled);
/* `adapter` has submitted the request. `error` is NULL if the command has succeeded. */
void panel_journal_command(struct panel_journal *journal, const struct panel_spec *spec,
                           const struct request *request, const char *adapter,
                           const struct error *error);
/* Any thread that may read the spec. `failure` is NULL if the message was delivered. For an input
 * that never became a message, only its path is set. */
void panel_journal_target(const struct panel_journal *journal, const struct panel_spec *spec,
                          const struct target_message *message, const char *failure);
