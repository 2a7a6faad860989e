/* Whole files and their paths. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Appends the file to `out`. The error names the path. */
bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error);
/* `path` as seen from `folder`. The caller frees it. */
char *path_join(const char *folder, const char *path);
/* The absolute folder that holds `path`. The caller frees it. */
char *path_folder(const char *path);
/* mkdir -p, for this user alone. */
bool folder_create(const char *path, struct error *error);
