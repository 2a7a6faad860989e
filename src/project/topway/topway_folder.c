/* The files of a TOPWAY editor's folder. Copies that end in .bak or .tmp are the editor's own. */
#include "project/topway/topway.h"

#include "base/json.h"
#include "base/text.h"
#include "project/core/files.h"
#include "project/core/pictures.h"

#include <stdio.h>

#define FOUR_DIGITS "[0-9][0-9][0-9][0-9]"
#define NO_COPY "!(*.bak|*.tmp)"

static size_t number_of(const char *path, size_t prefix_size)
{
    char digits[5];
    snprintf(digits, sizeof digits, "%s", files_name(path) + prefix_size);
    return strtoul(digits, NULL, 10);
}

/* The caller frees the list. */
static char **list_in(const char *resources, const char *name, const char *pattern,
                      struct project *project)
{
    char *folder = files_find(resources, name, project);
    char **paths = files_list_originals_first(folder, pattern, project);
    free(folder);
    return paths;
}

static void add_pictures(char **paths, const char *library, struct project *project)
{
    for (char **path = paths; *path; path++)
        pictures_add_file(project, library, number_of(*path, strlen("DP")), *path);
    files_free_list(paths);
}

static void add_animations(const char *resources, struct project *project)
{
    char **folders = list_in(resources, "Animations", "ANI[0-9]" NO_COPY, project);
    for (char **folder = folders; *folder; folder++) {
        char *library = xformat("animation%zu", number_of(*folder, strlen("ANI")));
        char **frames = files_list(*folder, "*.@(png|bmp|jpg)", project);
        for (size_t i = 0; frames[i]; i++)
            pictures_add_file(project, library, i, frames[i]);
        files_free_list(frames);
        free(library);
    }
    files_free_list(folders);
}

static void add_all_pictures(const char *resources, struct project *project)
{
    add_pictures(
        list_in(resources, "Background Images", "DP" FOUR_DIGITS "*.@(bmp|png|jpg)", project),
        "backgrounds", project);
    add_pictures(list_in(resources, "Icons", "DI" FOUR_DIGITS "*.@(bmp|png|jpg)", project), "icons",
                 project);
    add_animations(resources, project);
}

static bool has_name_in_tree(const char *path, const struct project *project)
{
    char *number = xformat("%zu", number_of(path, strlen("PG")));
    const char *name = json_get_text(json_object_get(project->entry, "pages"), number);
    const char *file = files_name(path);
    free(number);
    return name && (strcmp(file, name) == 0 || (file[6] == '-' && strcmp(file + 7, name) == 0));
}

/* A page that was renamed may have left its old file behind, and only the first file of each page
 * counts. So the first pass reads the files whose names agree with the tree, and the second reads
 * the rest. */
static void read_pages(const char *resources, struct topway *topway)
{
    char **paths = list_in(resources, "Pages", "PG" FOUR_DIGITS NO_COPY, topway->project);
    for (int pass = 0; pass < 2; pass++) {
        for (char **path = paths; *path; path++) {
            struct project_file file = {0};
            if (has_name_in_tree(*path, topway->project) == (pass == 0))
                files_load_path(*path, topway->project, &file);
            if (file.name)
                topway_read_page(topway, &file);
            files_unload(&file);
        }
    }
    files_free_list(paths);
}

static bool is_tree(const char *path, const struct project *project)
{
    struct buffer bytes = {0};
    struct buffer text = {0};
    struct error ignored;
    bool found = files_read(path, project, &bytes, &ignored) &&
                 text_from_file(&bytes, encoding_find("latin1"), &text, &ignored) &&
                 strstr(buffer_text(&text), "<Project") && strstr(buffer_text(&text), "<TNode");
    buffer_free(&bytes);
    buffer_free(&text);
    return found;
}

/* The XML files that are the trees of projects. Other tools leave their own beside them. */
static char **list_trees(const char *folder, const struct project *project)
{
    char **paths = files_list(folder, NO_COPY ".xml", project);
    char **kept = paths;
    for (char **path = paths; *path; path++) {
        if (is_tree(*path, project))
            *kept++ = *path;
        else
            free(*path);
    }
    *kept = NULL;
    return paths;
}

bool topway_is_in_folder(const char *folder, const struct project *project)
{
    char **paths = list_trees(folder, project);
    bool found = *paths != NULL;
    files_free_list(paths);
    return found;
}

/* Without a tree, any XML file is loaded, so that the error can say what is wrong with it. */
static bool load_tree(const char *folder, struct project *project, struct project_file *tree,
                      struct error *error)
{
    tree->name = files_choose(list_trees(folder, project), project);
    return tree->name ? files_read(tree->name, project, &tree->bytes, error)
                      : files_load(folder, NO_COPY ".xml", project, tree, error);
}

static bool read_files(const char *folder, const char *resources, struct topway *topway,
                       struct error *error)
{
    struct project *project = topway->project;
    struct project_file tree = {0};
    struct project_file ini = {0};
    struct project_file header = {0};
    bool ok = load_tree(folder, project, &tree, error) &&
              files_load(resources, "Config.ini", project, &ini, error);
    if (ok && !tree.name)
        ok = FAIL(error, ERROR_NOT_FOUND,
                  "%s holds no project; give a DGUS II DWIN_SET folder (with 13*.bin and "
                  "14*.bin), or a TOPWAY editor's folder (with NAME.xml)",
                  folder);
    ok = ok && topway_read_tree(topway, &tree, error);
    if (ok) {
        project->chosen_file = tree.name; /* so that the project file is the tree's own */
        files_load_optional(folder, NO_COPY ".tp[j9]", project, &header);
        project->chosen_file = NULL;
        add_all_pictures(resources, project);
        topway_read_settings(&ini, &header, project);
        read_pages(resources, topway);
    }
    files_unload(&tree);
    files_unload(&ini);
    files_unload(&header);
    return ok;
}

bool topway_read_folder(const char *folder, struct project *project, struct error *error)
{
    struct topway topway;
    char *resources = files_find(folder, "Resource", project);
    topway_begin(&topway, project);
    bool ok = read_files(folder, resources, &topway, error);
    topway_end(&topway);
    free(resources);
    return ok;
}
