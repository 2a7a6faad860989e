/* project/ reads the projects that the vendors' editors save.
 *
 * A panel does not tell which variables it has. The user has already described them in the vendor's
 * editor, and should not have to type them again. So the gateway reads the editor's files, and
 * makes two things from them, which have the same form for every family:
 *
 *                               +--> entry     settings and variables, as in a configuration file
 *     folder --> dgus/ or ------+--> layout    what each page shows, and where it can be touched
 *                topway/        +--> notes     what was skipped, or had to be guessed
 *
 * The configuration inherits from the entry. The mirror on the web page draws the layout, and a
 * simulated panel follows its controls.
 *
 * For example, a DGUS II project shows the word at 0x5000 as a number with one decimal. The entry
 * gets the variable {"name": "value_5000", "type": "n16", "address": "0x5000", "scale": 0.1}, and
 * the layout gets a display of the kind "number", with its page, box and colour.
 *
 * The formats are only partly documented, and the files are untrusted. A reader checks every offset
 * and limits every count. What it does not understand it skips with a note, and it fails only if an
 * essential file is missing or damaged.
 *
 *     folder     this file, which finds the project and tells which editor it is from
 *     core/      the result, and the file formats that the readers need
 *     dgus/      DWIN's DWIN_SET folders
 *     topway/    TOPWAY's project folders
 */
#include "project/folder.h"

#include "base/text.h"
#include "project/core/files.h"
#include "project/core/pictures.h"
#include "project/core/zip_file.h"
#include "project/dgus/dgus.h"
#include "project/topway/topway.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

/* Editors and archivers keep their own copies in these. */
#define NO_LEFTOVER "!(*.bak|*.tmp|__MACOSX|node_modules)"

enum { DEPTH_LIMIT = 6, FOLDER_LIMIT = 2000, NAMED_LIMIT = 4 };

/* The DWIN_SET folder that this is or holds, or NULL. The caller frees it. */
static char *find_dwin_set(const char *folder, const struct project *project)
{
    char **inner = files_list(folder, "DWIN_SET", project);
    const char *candidate = *inner ? *inner : folder;
    char *found = dgus_is_in_folder(candidate, project) ? xstrdup(candidate) : NULL;
    files_free_list(inner);
    return found;
}

static bool holds_project(const char *folder, const struct project *project)
{
    char *dwin_set = find_dwin_set(folder, project);
    bool found = dwin_set || topway_is_in_folder(folder, project);
    free(dwin_set);
    return found;
}

struct search {
    const struct project *project;
    size_t folders; /* that have been looked at */
    size_t count;
    char *found[NAMED_LIMIT];
};

static void search_in(struct search *search, const char *folder, int depth)
{
    if (++search->folders > FOLDER_LIMIT || search->count == NAMED_LIMIT)
        return;
    if (holds_project(folder, search->project)) {
        search->found[search->count++] = xstrdup(folder);
        return;
    }
    char **paths = files_list(depth < DEPTH_LIMIT ? folder : NULL, NO_LEFTOVER, search->project);
    for (char **path = paths; *path; path++)
        if (files_is_folder(*path, search->project))
            search_in(search, *path, depth + 1);
    files_free_list(paths);
}

/* Writing another project's addresses could spoil the panel's, so this never picks one of several.
 */
static bool check_search(const struct search *search, const char *top, struct error *error)
{
    struct buffer names = {0};
    if (search->count < 2 && search->folders <= FOLDER_LIMIT)
        return true;
    if (search->count < 2)
        return FAIL(error, ERROR_TOO_LARGE, "%s has over %d folders; give the project's own", top,
                    FOLDER_LIMIT);
    for (size_t i = 0; i < search->count; i++)
        buffer_format(&names, "%s%.70s", i ? ", " : "", search->found[i] + strlen(top) + 1);
    error_set(error, ERROR_BAD_VALUE,
              "%.120s holds several projects, such as %s; add the one that you mean to the path",
              top, buffer_text(&names));
    buffer_free(&names);
    return false;
}

static void warn_of_copies(const char *folder, struct project *project)
{
    char **copies = files_list(folder, "DWIN_SET?*", project);
    for (char **copy = copies; *copy; copy++)
        if (files_is_folder(*copy, project))
            project_warn(project, "chose DWIN_SET over %s; remove the one that is not on the panel",
                         files_name(*copy));
    files_free_list(copies);
}

static bool read_below(const char *top, struct project *project, struct error *error)
{
    struct search search = {project};
    search_in(&search, top, 0);
    bool ok = check_search(&search, top, error);
    /* Where there is no project, the reader's error says what is missing. */
    const char *folder = search.count ? search.found[0] : top;
    char *dwin_set = ok ? find_dwin_set(folder, project) : NULL;
    if (ok && strcmp(folder, top) != 0)
        project_note(project, "found the project in %s", folder);
    if (dwin_set)
        warn_of_copies(folder, project);
    ok = ok && (dwin_set ? dgus_read_folder(dwin_set, project, error)
                         : topway_read_folder(folder, project, error));
    free(dwin_set);
    for (size_t i = 0; i < search.count; i++)
        free(search.found[i]);
    return ok;
}

static bool is_project_file(const char *path)
{
    const char *ending = path + files_stem_size(path);
    return text_is_one_of(ending, ".hmi .tpj .tp9 .xml .bin .cfg .icl");
}

/* Opens the zip file that the path names or leads through, if any. */
static bool open_path(const char *path, struct project *project, struct error *error)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists ? access(path, R_OK) != 0 : errno != ENOTDIR)
        return FAIL(error, ERROR_NOT_FOUND, "cannot read the project folder %s: %s", path,
                    errno_text(errno));
    if (exists && (S_ISDIR(status.st_mode) || is_project_file(path)))
        return true;
    project->zip = zip_file_open_around(path, error);
    return project->zip != NULL;
}

bool project_read(const char *path, int rotation, struct project *project, struct error *error)
{
    char *top = xformat("%s%s", strchr(path, '/') ? "" : "./", path);
    for (size_t size = strlen(top); size > 1 && top[size - 1] == '/'; size--)
        top[size - 1] = '\0';
    project_init(project);
    project->rotation = rotation;
    bool ok = open_path(top, project, error);
    if (ok && is_project_file(top) && !files_is_folder(top, project)) {
        project->chosen_file = path;
        *strrchr(top, '/') = '\0';
    }
    ok = ok && read_below(top, project, error);
    pictures_warn_of_missing(project);
    zip_file_close(project->zip);
    project->zip = NULL;
    project->chosen_file = NULL;
    free(top);
    return ok;
}
