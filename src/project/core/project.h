/* What a reader makes of an editor's project. The project owns its JSON values, and belongs to one
 * thread at a time. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "value/value.h"

/* For a text with 8 bits a character, whose code page a project does not name. */
#define PROJECT_GUESSED_ENCODING "latin1"

enum { PROJECT_OWN_ROTATION = -1 };

struct zip_file;

struct project {
    json_t *entry; /* a panel's configuration, without id and device */
    /* The variables that a panel gets without "project_details". Users' set-ups depend on their
     * names and meanings, so a reader must never change how it derives them. */
    json_t *basic_variables;
    json_t *optional_variables; /* the entry's variables that the basic list lacks */
    json_t *layout;             /* what its pages show and where they can be touched */
    json_t *notes;              /* sentences on what was skipped or had to be chosen */
    json_t *warnings;           /* those that the user should see at each start */
    bool has_own_program;       /* which runs on the panel, and may use its variables */
    /* The rest is only for the time of reading. */
    int rotation;            /* of the pictures, as the user has set it; or PROJECT_OWN_ROTATION */
    struct zip_file *zip;    /* that holds the project, or NULL */
    const char *chosen_file; /* the file that the user has pointed at, or NULL */
};

void project_init(struct project *project);
void project_free(struct project *project);
PRINTF(2, 3) void project_note(struct project *project, const char *format, ...);
PRINTF(2, 3) void project_warn(struct project *project, const char *format, ...);

/* Fills in `optional_variables`, once both lists of variables are complete. The variable at the
 * address `except` is left out; `except` may be NULL. */
void project_find_optional_variables(struct project *project, const char *except);

/* Gives a variable's entry these raw limits, as far as they lie within its type. */
void project_set_limits(json_t *variable, enum value_type type, int64_t min, int64_t max,
                        double scale);

struct project_file {
    const char *name; /* NULL if the project lacks it */
    struct buffer bytes;
};
