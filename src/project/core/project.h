/* Readers of the vendors' editor projects. The files are untrusted. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct project {
    json_t *entry; /* a panel's configuration, without id and device */
    /* The variables without "project_details". Users' set-ups rest on their names and meanings, so
     * these never change. */
    json_t *basic_variables;
    json_t *optional_variables; /* those of the entry that the basic ones lack */
    json_t *layout;             /* what its pages show and where they can be touched */
    json_t *notes;              /* sentences on what was skipped or had to be chosen */
    const char *warning;        /* what may keep the panel from working, or NULL */
};

void project_init(struct project *project);
void project_free(struct project *project);
PRINTF(2, 3) void project_note(struct project *project, const char *format, ...);

/* For a reader that has both lists of variables. The one at `except`, if any, stays a detail. */
void project_find_optional_variables(struct project *project, const char *except);

struct project_file {
    const char *name; /* NULL if the project lacks it */
    struct buffer bytes;
};
