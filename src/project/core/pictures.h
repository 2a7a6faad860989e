/* A project's pictures stay on the disk. The layout has their sizes and paths. */
#pragma once

#include "project/core/project.h"

/* Each notes a file that it cannot use. */
void pictures_add_library(struct project *project, const char *library, const char *path);
void pictures_add_file(struct project *project, const char *library, size_t index,
                       const char *path);
/* Returns the media type, or NULL. */
const char *pictures_read(const json_t *layout, const char *library, size_t index,
                          struct buffer *picture, struct error *error);
