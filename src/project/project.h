/* Readers of the vendors' editor projects. The files are untrusted. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct project {
    json_t *entry;  /* a panel's configuration, without id and device */
    json_t *layout; /* what its pages show and where they can be touched, or NULL */
    json_t *notes;  /* sentences on what was skipped or had to be chosen */
};

/* A DGUS II DWIN_SET folder or its parent, or a TOPWAY editor's project folder. */
bool project_read(const char *folder, struct project *project, struct error *error);
void project_free(struct project *project);
/* The JPEG behind a page of a layout. */
bool project_picture(const json_t *layout, size_t page, struct buffer *jpeg, struct error *error);

/* The readers themselves, on files in memory. */

struct project_file {
    const char *name; /* NULL if the project lacks it */
    struct buffer bytes;
};

struct dgus_files {
    struct project_file touch, display, settings;
};

void project_init(struct project *project);
PRINTF(2, 3) void project_note(struct project *project, const char *format, ...);
bool dgus_project_read(const struct dgus_files *files, struct project *project,
                       struct error *error);
bool topway_project_read(const struct project_file *tree, const struct project_file *settings,
                         struct project *project, struct error *error);
/* Adds "width", "height" and "pictures" (their page numbers) to the layout. */
bool icl_describe(const struct buffer *library, json_t *layout, struct error *error);
bool icl_extract(const struct buffer *library, size_t page, struct buffer *jpeg,
                 struct error *error);
