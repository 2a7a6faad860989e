/* Finds a project's files, whose names vary. Patterns are the shell's extended ones, and match in
 * any letter case. A folder may be NULL. It then has no files. Any thread. */
#pragma once

#include "project/core/project.h"

/* The paths of all that match, sorted, and ended by NULL. */
char **files_list(const char *folder, const char *pattern);
void files_free_list(char **paths);
/* The path of the first that matches, or NULL. The caller frees it. */
char *files_find(const char *folder, const char *pattern, struct project *project);
const char *files_name(const char *path);

/* Loads the first file that matches. If none does, it succeeds and leaves file->name NULL. */
bool files_load(const char *folder, const char *pattern, struct project *project,
                struct project_file *file, struct error *error);
/* For a file that the project can do without: one that cannot be read is noted, and left out. */
void files_load_optional(const char *folder, const char *pattern, struct project *project,
                         struct project_file *file);
/* The same, for a file whose path is known. */
void files_load_path(const char *path, struct project *project, struct project_file *file);
void files_unload(struct project_file *file);
