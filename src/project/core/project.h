/* What a reader makes of an editor's project. The project owns its JSON values, and belongs to one
 * thread at a time. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct project {
    json_t *entry; /* a panel's configuration, without id and device */
    /* The variables that a panel gets without "project_details". Users' set-ups depend on their
     * names and meanings, so a reader must never change how it derives them. */
    json_t *basic_variables;
    json_t *optional_variables; /* the entry's variables that the basic list lacks */
    json_t *layout;             /* what its pages show and where they can be touched */
    json_t *notes;              /* sentences on what was skipped or had to be chosen */
    const char *warning;        /* what may keep the panel from working, or NULL */
};

void project_init(struct project *project);
void project_free(struct project *project);
PRINTF(2, 3) void project_note(struct project *project, const char *format, ...);

/* Fills in `optional_variables`, once both lists of variables are complete. The variable at the
 * address `except` is left out; `except` may be NULL. */
void project_find_optional_variables(struct project *project, const char *except);

struct project_file {
    const char *name; /* NULL if the project lacks it */
    struct buffer bytes;
};
