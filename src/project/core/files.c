#include "project/core/files.h"

#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>

enum { FILE_LIMIT = 8 << 20, LIST_LIMIT = 10000 };

char **files_list(const char *folder, const char *pattern)
{
    struct dirent **entries = NULL;
    int count = folder ? scandir(folder, &entries, NULL, versionsort) : 0;
    if (count < 0 && errno == ENOMEM)
        out_of_memory();
    char **paths = xalloc(((size_t)MAX(count, 0) + 1) * sizeof *paths);
    size_t found = 0;
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (found < LIST_LIMIT &&
            fnmatch(pattern, name, FNM_CASEFOLD | FNM_PERIOD | FNM_EXTMATCH) == 0)
            paths[found++] = xformat("%s/%s", folder, name);
        free(entries[i]);
    }
    free(entries);
    return paths;
}

void files_free_list(char **paths)
{
    for (char **path = paths; *path; path++)
        free(*path);
    free(paths);
}

const char *files_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

char *files_find(const char *folder, const char *pattern, struct project *project)
{
    char **paths = files_list(folder, pattern);
    const char *first = *paths;
    for (char **path = paths; *path; path++)
        if (strcmp(*path, first) < 0)
            first = *path;
    for (char **path = paths; *path; path++)
        if (*path != first)
            project_note(project, "chose %s over %s", files_name(first), files_name(*path));
    char *chosen = first ? xstrdup(first) : NULL;
    files_free_list(paths);
    return chosen;
}

bool files_load(const char *folder, const char *pattern, struct project *project,
                struct project_file *file, struct error *error)
{
    file->name = files_find(folder, pattern, project);
    return !file->name || file_read(file->name, FILE_LIMIT, &file->bytes, error);
}

void files_load_path(const char *path, struct project *project, struct project_file *file)
{
    struct error error;
    if (file_read(path, FILE_LIMIT, &file->bytes, &error)) {
        file->name = xstrdup(path);
        return;
    }
    project_note(project, "skipped a file: %s", error.message);
    buffer_free(&file->bytes);
}

void files_load_optional(const char *folder, const char *pattern, struct project *project,
                         struct project_file *file)
{
    char *path = files_find(folder, pattern, project);
    if (path)
        files_load_path(path, project, file);
    free(path);
}

void files_unload(struct project_file *file)
{
    free((char *)file->name);
    buffer_free(&file->bytes);
    file->name = NULL;
}
