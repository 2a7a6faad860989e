/* The files of a DWIN_SET folder. Most names start with a number, which is all that matters. */
#include "project/dgus/dgus.h"

#include "project/core/files.h"
#include "project/core/pictures.h"

#include <stdio.h>

#define NUMBERED(number, ending) number "?([!0-9]*)." ending
#define ANY_NUMBER "+([0-9])"

bool dgus_is_in_folder(const char *folder, const struct project *project)
{
    char **paths = files_list(folder, NUMBERED("1[34]", "bin"), project);
    bool found = *paths != NULL;
    files_free_list(paths);
    return found;
}

static size_t number_of(const char *path)
{
    return strtoul(files_name(path), NULL, 10);
}

static void add_libraries(const char *folder, struct project *project)
{
    char **paths = files_list_originals_first(folder, NUMBERED(ANY_NUMBER, "icl"), project);
    for (char **path = paths; *path; path++) {
        char name[24];
        snprintf(name, sizeof name, "%zu", number_of(*path));
        if (json_object_get(json_object_get(project->layout, "files"), name))
            project_warn(project, "skipped %s, which is a second library %s", files_name(*path),
                         name);
        else if (number_of(*path) <= UINT8_MAX)
            pictures_add_library(project, name, *path);
    }
    files_free_list(paths);
}

/* A T5 has a file for each page. */
static void add_page_files(const char *folder, struct project *project)
{
    char **paths = files_list_originals_first(folder, NUMBERED(ANY_NUMBER, "@(bmp|jpg)"), project);
    for (char **path = paths; *path; path++)
        pictures_add_file(project, "backgrounds", number_of(*path), *path);
    files_free_list(paths);
}

/* The editor keeps its own file beside DWIN_SET. */
static void load_editor_file(const char *folder, struct project *project, struct project_file *file)
{
    char *real = project->zip ? xstrdup(folder) : realpath(folder, NULL);
    files_load_optional(folder, "DWprj.hmi", project, file);
    if (!file->name && real && strcasecmp(files_name(real), "DWIN_SET") == 0) {
        *strrchr(real, '/') = '\0';
        files_load_optional(real, "DWprj.hmi", project, file);
    }
    free(real);
}

/* A program for the 8051 core may use the serial port. One for DWIN OS has only the variables. */
static void look_for_own_program(const char *folder, struct project *project)
{
    char **native = files_list(folder, "T5L51*.bin", project);
    char **scripts = files_list(folder, "@(DWINOS|T5OS)*.bin", project);
    project->has_own_program = *native || *scripts;
    if (*native)
        project_warn(project, "the project has its own program, T5L51.bin, which may take over the "
                              "serial port; if the panel stays offline, ask its author");
    files_free_list(native);
    files_free_list(scripts);
}

static bool load_files(const char *folder, struct dgus_files *files, struct project *project,
                       struct error *error)
{
    if (!files_load(folder, NUMBERED("13", "bin"), project, &files->touch, error) ||
        !files_load(folder, NUMBERED("14", "bin"), project, &files->display, error) ||
        !files_load(folder, "T5LCFG*.cfg", project, &files->settings, error))
        return false;
    if (!files->display.name)
        return FAIL(error, ERROR_NOT_FOUND,
                    "%s has no display file (14*.bin); generate the project in the editor", folder);
    if (!files->settings.name)
        files_load_optional(folder, "T5UID*.cfg", project, &files->t5_settings);
    files_load_optional(folder, NUMBERED("22", "bin"), project, &files->initial);
    load_editor_file(folder, project, &files->editor);
    return true;
}

bool dgus_read_folder(const char *folder, struct project *project, struct error *error)
{
    struct dgus_files files = {0};
    add_libraries(folder, project);
    add_page_files(folder, project);
    look_for_own_program(folder, project);
    bool ok = load_files(folder, &files, project, error) && dgus_read_files(&files, project, error);
    files_unload(&files.display);
    files_unload(&files.touch);
    files_unload(&files.settings);
    files_unload(&files.t5_settings);
    files_unload(&files.initial);
    files_unload(&files.editor);
    return ok;
}
