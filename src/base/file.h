/* Whole files and their paths. Any thread. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Appends the file to `out`. The error names the path. */
bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error);
/* Resolves a relative `path` against `folder`. The caller frees the result. */
char *path_join(const char *folder, const char *path);
/* The absolute folder that holds `path`. The caller frees it. */
char *path_folder(const char *path);
/* Works like mkdir -p. Only this user can access the new folders. */
bool folder_create(const char *path, struct error *error);
