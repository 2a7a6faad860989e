/* Tells users how their rules and computed variables are doing: on the topic `error`, in the log,
 * and in the status that the page shows. */
#pragma once

#include "rules/runtime.h"

/* A failure that repeats itself is reported once a second at most. */
void failures_report(struct live_panel *panel, const char *path, struct failure_note *note,
                     const struct error *error);
void failures_report_rule(struct live_panel *panel, struct live_rule *rule,
                          const struct error *error);
/* Another adapter has reported this for that path, as when it has dropped a rule's message. */
void failures_take_fault(struct live_panel *panel, const char *path, const struct error *error);
void failures_publish_status(const struct live_panel *panel, const struct live_rule *rule);
