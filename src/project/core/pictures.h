/* A project's pictures stay on the disk. The layout has their sizes and paths. Any thread. */
#pragma once

#include "project/core/project.h"

/* Both add a file's pictures to the layout. If the file cannot be used, they add a note to the
 * project instead. */
void pictures_add_library(struct project *project, const char *library, const char *path);
void pictures_add_file(struct project *project, const char *library, size_t index,
                       const char *path);
/* Lists a file that the pages use and the project lacks, in the layout's "missing_pictures". */
void pictures_note_missing(struct project *project, const char *name);
/* Gives the project one warning that names all of those. */
void pictures_warn_of_missing(struct project *project);
/* Reads a picture from the disk. Returns its media type, or NULL with an error. */
const char *pictures_read(const json_t *layout, const char *library, size_t index,
                          struct buffer *picture, struct error *error);
