#include "project/core/files.h"

#include "base/file.h"
#include "project/core/zip_file.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <sys/stat.h>

enum { FILE_LIMIT = 8 << 20, LIST_LIMIT = 10000 };

struct listing {
    const char *folder, *pattern;
    char **paths;
    size_t count;
};

static bool matches(const char *pattern, const char *name)
{
    return fnmatch(pattern, name, FNM_CASEFOLD | FNM_EXTMATCH) == 0;
}

/* A Mac leaves a "._name" beside each file that it copies. */
static void offer(struct listing *listing, const char *name)
{
    if (*name == '.' || listing->count == LIST_LIMIT || !matches(listing->pattern, name))
        return;
    listing->paths = xgrow(listing->paths, listing->count, sizeof *listing->paths);
    listing->paths[listing->count++] = xformat("%s/%s", listing->folder, name);
}

static void list_disk(struct listing *listing)
{
    struct dirent **entries = NULL;
    int count = scandir(listing->folder, &entries, NULL, NULL);
    if (count < 0 && errno == ENOMEM)
        out_of_memory();
    for (int i = 0; i < count; i++) {
        offer(listing, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
}

static int compare_paths(const void *a, const void *b)
{
    return strverscmp(*(char *const *)a, *(char *const *)b);
}

char **files_list(const char *folder, const char *pattern, const struct project *project)
{
    struct listing listing = {folder, pattern};
    const char *name;
    json_t *is_folder;
    if (folder && !project->zip)
        list_disk(&listing);
    json_object_foreach (folder && project->zip ? zip_file_list(project->zip, folder) : NULL, name,
                         is_folder)
        offer(&listing, name);
    listing.paths = xgrow(listing.paths, listing.count, sizeof *listing.paths);
    listing.paths[listing.count] = NULL;
    qsort(listing.paths, listing.count, sizeof *listing.paths, compare_paths);
    return listing.paths;
}

size_t files_stem_size(const char *path)
{
    const char *dot = strrchr(files_name(path), '.');
    return dot ? (size_t)(dot - path) : strlen(path);
}

/* File managers make a copy's name by adding to the original's, in the user's language. */
static bool is_copy(const char *path, char *const *paths)
{
    if (matches("*@(copy|backup|副本|\\([0-9]\\))*", files_name(path)))
        return true;
    for (; *paths; paths++) {
        size_t size = files_stem_size(*paths);
        if (size < files_stem_size(path) && strncasecmp(path, *paths, size) == 0 &&
            (path[size] < '0' || path[size] > '9'))
            return true;
    }
    return false;
}

char **files_list_originals_first(const char *folder, const char *pattern,
                                  const struct project *project)
{
    char **paths = files_list(folder, pattern, project);
    size_t count = 0;
    while (paths[count])
        count++;
    char **ordered = xalloc((count + 1) * sizeof *ordered);
    size_t originals = 0;
    size_t first_copy = count;
    for (size_t i = 0; i < count; i++)
        ordered[is_copy(paths[i], paths) ? --first_copy : originals++] = paths[i];
    free(paths);
    return ordered;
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

/* The lowest rank wins. */
static int rank_of(const char *path, char *const *paths, const struct project *project)
{
    const char *chosen = project->chosen_file ? files_name(project->chosen_file) : NULL;
    const char *name = files_name(path);
    if (chosen && files_stem_size(chosen) == files_stem_size(name) &&
        strncasecmp(chosen, name, files_stem_size(name)) == 0)
        return 0;
    return is_copy(path, paths) ? 2 : 1;
}

char *files_choose(char **paths, struct project *project)
{
    const char *best = NULL;
    int best_rank = 0;
    for (char **path = paths; *path; path++) {
        int rank = rank_of(*path, paths, project);
        if (!best || rank < best_rank || (rank == best_rank && strcmp(*path, best) < 0)) {
            best = *path;
            best_rank = rank;
        }
    }
    for (char **path = paths; *path; path++)
        if (*path != best)
            project_warn(project, "chose %s over %s; remove the one that is not on the panel",
                         files_name(best), files_name(*path));
    char *chosen = best ? xstrdup(best) : NULL;
    files_free_list(paths);
    return chosen;
}

char *files_find(const char *folder, const char *pattern, struct project *project)
{
    return files_choose(files_list(folder, pattern, project), project);
}

bool files_is_folder(const char *path, const struct project *project)
{
    struct stat status;
    if (project->zip)
        return zip_file_list(project->zip, path) != NULL;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool files_read(const char *path, const struct project *project, struct buffer *out,
                struct error *error)
{
    return project->zip ? zip_file_read(project->zip, path, FILE_LIMIT, out, error)
                        : file_read(path, FILE_LIMIT, out, error);
}

bool files_load(const char *folder, const char *pattern, struct project *project,
                struct project_file *file, struct error *error)
{
    file->name = files_find(folder, pattern, project);
    return !file->name || files_read(file->name, project, &file->bytes, error);
}

void files_load_path(const char *path, struct project *project, struct project_file *file)
{
    struct error error;
    if (files_read(path, project, &file->bytes, &error)) {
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
