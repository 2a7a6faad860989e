/* Turns kept cells into records and back. There is a list for each block of cells or, for a family
 * that draws its variables, a value for each name. docs/reference/guarantees.md describes the
 * formats, and released ones must stay readable. For the panel's thread only. */
#pragma once

#include "engine/shadow/views.h"

/* Notes a record for everything that has changed. */
void cell_records_note(const struct engine_context *context, struct shadow *shadow, bool is_online);
/* Reads a "cells/" record into the temporary shadow `stored`. Skips what does not fit the panel. */
void cell_records_read(const struct engine_context *context, const json_t *list,
                       struct shadow *stored);
/* Copies the cells of `stored` into the engine's shadow, except where that has newer values. */
void cell_records_adopt(const struct engine_context *context, struct shadow *stored,
                        struct shadow *shadow, struct views *views);
/* Reads a "field/" record. */
void cell_records_read_field(const struct engine_context *context, const char *name,
                             const json_t *value, struct shadow *shadow);
/* Reads a "cover/" record. */
void cell_records_read_cover(const struct engine_context *context, const char *name,
                             const json_t *length);
