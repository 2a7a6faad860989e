/* A project's keyboard may take more than the configuration says. A secret input then spills into
 * the addresses behind its variable, where anybody could read its end. This notices such an input,
 * and extends the secret over those addresses for good. For the panel's thread only. */
#pragma once

#include "engine/shadow/shadow.h"

/* Call it before the report is stored or published. `span` has the cells that it fills. */
void spills_check_report(const struct engine_context *context, struct shadow *shadow,
                         const struct report *report, struct span span);
/* Call it after a read has been stored, and before it is published. A keyboard that sends no report
 * shows only in that a secret text and the cells behind it have changed together. */
void spills_check_read(const struct engine_context *context, struct shadow *shadow);
/* Takes the record "spills", which may be NULL. The spilled bytes outlive the gateway. */
void spills_load(const struct engine_context *context, struct shadow *shadow, const json_t *record);
