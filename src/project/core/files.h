/* Finds a project's files, whose names vary. They are in the project's zip file if it has one, and
 * otherwise on the disk. Patterns are the shell's extended ones, and match in any letter case.
 * Names that start with a dot never match. A folder may be NULL. It then has no files. Any thread.
 */
#pragma once

#include "project/core/project.h"

/* The paths of all that match, sorted, and ended by NULL. */
char **files_list(const char *folder, const char *pattern, const struct project *project);
/* The same, but copies such as "32 - Copy.icl" come after all other files. */
char **files_list_originals_first(const char *folder, const char *pattern,
                                  const struct project *project);
void files_free_list(char **paths);
/* The path of the one that is most likely meant, or NULL. The project gets a warning if several
 * match. The caller frees the path. */
char *files_find(const char *folder, const char *pattern, struct project *project);
/* The same for a list of paths, which it frees. */
char *files_choose(char **paths, struct project *project);
const char *files_name(const char *path);
/* The size of a path without the ending of its file's name. */
size_t files_stem_size(const char *path);
bool files_is_folder(const char *path, const struct project *project);
/* Appends a file of up to 8 MiB to `out`. */
bool files_read(const char *path, const struct project *project, struct buffer *out,
                struct error *error);

/* Loads the file that files_find() gives. If none does, it succeeds and leaves file->name NULL. */
bool files_load(const char *folder, const char *pattern, struct project *project,
                struct project_file *file, struct error *error);
/* For a file that the project can do without: one that cannot be read is noted, and left out. */
void files_load_optional(const char *folder, const char *pattern, struct project *project,
                         struct project_file *file);
/* The same, for a file whose path is known. */
void files_load_path(const char *path, struct project *project, struct project_file *file);
void files_unload(struct project_file *file);
