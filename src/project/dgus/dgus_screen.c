#include "project/dgus/dgus_screen.h"

#include "base/json.h"
#include "project/core/code_page.h"
#include "project/core/ini.h"
#include "project/core/layout.h"
#include "project/core/pictures.h"

#include <stdio.h>

enum { PAGE_LIMIT = 1024, SIDE_LIMIT = 4096, NAME_LIMIT = 200 };

#define DIGITS "0123456789"

static void add_backgrounds(json_t *layout, int library_id)
{
    char library[16];
    snprintf(library, sizeof library, "%d", library_id);
    bool has_library = json_object_get(json_object_get(layout, "libraries"), library);
    json_object_set_new(layout, "library_id", json_integer(library_id));
    for (size_t page = 0; page < PAGE_LIMIT; page++)
        layout_set_background(layout, page, has_library ? library : "backgrounds", page);
}

static bool size_in_editor(const json_t *ini, struct size *size)
{
    const char *text = ini_find(ini, "screendsize");
    char *rest;
    if (!text)
        return false;
    long width = strtol(text, &rest, 10);
    long height = *rest ? strtol(rest + 1, NULL, 10) : 0;
    *size = (struct size){(int)width, (int)height};
    return width > 0 && width <= SIDE_LIMIT && height > 0 && height <= SIDE_LIMIT;
}

/* How many items of the list lie outside a screen of this size. A display's top left corner must be
 * on the screen, and three quarters of a touch area's width and height. */
static size_t count_outside_in(const json_t *layout, const char *list, struct size size)
{
    json_int_t share = strcmp(list, "touches") == 0 ? 3 : 0;
    size_t count = 0;
    size_t index;
    json_t *item;
    json_array_foreach (json_object_get(layout, list), index, item) {
        json_int_t x = json_get_integer(item, "x") + json_get_integer(item, "width") * share / 4;
        json_int_t y = json_get_integer(item, "y") + json_get_integer(item, "height") * share / 4;
        count += x >= size.width || y >= size.height;
    }
    return count;
}

static size_t count_outside(const json_t *layout, struct size size)
{
    return count_outside_in(layout, "displays", size) + count_outside_in(layout, "touches", size);
}

/* Guesses the screen's size: the first of the common ones that has room for everything. */
static struct size likely_size(const json_t *layout, bool is_t5)
{
    enum { T5_SIZES = 4 };
    static const struct size sizes[] = {{480, 272},  {272, 480},  {480, 320},  {320, 480},
                                        {800, 480},  {480, 800},  {800, 600},  {1024, 600},
                                        {600, 1024}, {1024, 768}, {1280, 800}, {1920, 1080}};
    for (size_t i = is_t5 ? 0 : T5_SIZES; i < COUNT_OF(sizes); i++)
        if (!count_outside(layout, sizes[i]))
            return sizes[i];
    return sizes[T5_SIZES];
}

/* "image\03_main.bmp" is "main". NULL if nothing is left. */
static json_t *page_name(const char *file)
{
    for (const char *slash; (slash = strpbrk(file, "/\\"));)
        file = slash + 1;
    const char *dot = strrchr(file, '.');
    const char *end = dot ? dot : file + strlen(file);
    file += strspn(file, DIGITS);
    file += strspn(file, " ._-");
    return file < end && end - file <= NAME_LIMIT ? json_stringn(file, (size_t)(end - file)) : NULL;
}

static void read_page_names(const json_t *ini, struct project *project)
{
    json_t *pages = json_object();
    json_t *taken = json_object();
    const char *key;
    json_t *file;
    json_object_foreach (json_object_get(ini, "img"), key, file) {
        unsigned long page = strtoul(key, NULL, 10);
        json_t *name = page_name(json_string_value(file));
        if (name && *key && !key[strspn(key, DIGITS)] && page < PAGE_LIMIT) {
            char *number = xformat("%lu", page);
            const char *text = json_string_value(name);
            bool is_taken = json_object_get(taken, text);
            json_object_set_new(pages, number,
                                is_taken ? json_sprintf("%s_%lu", text, page) : json_incref(name));
            json_object_set_new(taken, text, json_true());
            free(number);
        }
        json_decref(name);
    }
    if (json_object_size(pages))
        json_object_set(project->entry, "pages", pages);
    json_decref(taken);
    json_decref(pages);
}

/* Controls are always in upright coordinates, and pictures mostly are. The pictures are taken to
 * lie on their side if the panel is turned and the controls fit them better that way. */
static int likely_rotation(const json_t *layout, struct size pictures, int direction)
{
    size_t upright = count_outside(layout, pictures);
    size_t turned = count_outside(layout, layout_turn_size(pictures, 90));
    if (direction % 180 == 90 && turned < upright)
        return direction;
    return upright && !turned ? 90 : 0;
}

static void read_size(const json_t *ini, const struct dgus_settings *settings,
                      struct project *project)
{
    json_t *layout = project->layout;
    struct size size;
    struct size stated;
    bool has_pictures = layout_usual_size(layout, PAGE_LIBRARY, &size);
    bool is_stated = size_in_editor(ini, &stated);
    int rotation = MAX(project->rotation, 0);
    if (has_pictures && project->rotation == PROJECT_OWN_ROTATION)
        rotation = likely_rotation(layout, size, settings->direction);
    if (rotation && project->rotation == PROJECT_OWN_ROTATION)
        project_note(project,
                     "the pictures lie on their side, so the mirror turns them by %d degrees; "
                     "\"picture_rotation\" changes that",
                     rotation);
    if (has_pictures && (!is_stated || layout_is_common_size(size)))
        size = layout_turn_size(size, rotation);
    else if (has_pictures &&
             count_outside(layout, layout_turn_size(stated, 90)) < count_outside(layout, stated))
        size = layout_turn_size(stated, 90);
    else
        size = is_stated ? stated : likely_size(layout, settings->is_t5);
    layout_set_size(layout, size);
    json_object_set_new(layout, "picture_rotation", json_integer(rotation));
}

static void check_picture(struct project *project, const char *library, json_int_t index)
{
    struct size size;
    if (layout_picture_size(project->layout, library, (size_t)index, &size))
        return;
    bool has_library = json_object_get(json_object_get(project->layout, "libraries"), library);
    char *name = has_library ? xformat("picture %d of %s.icl", (int)index, library)
                             : xformat("%s.icl", library);
    pictures_note_missing(project, name);
    free(name);
}

static void check_background(struct project *project, const struct dgus_settings *settings,
                             const json_t *item)
{
    json_int_t page = json_get_integer(item, "page");
    struct size size;
    if (layout_picture_size(project->layout, PAGE_LIBRARY, (size_t)page, &size))
        return;
    char *name = settings->is_t5 ? xformat("%d.bmp", (int)page) : xformat("%d", settings->library);
    if (settings->is_t5)
        pictures_note_missing(project, name);
    else
        check_picture(project, name, page);
    free(name);
}

/* A T5 keeps its icons in .ico files, which are not read and so cannot be missed. */
static void find_missing_pictures(const struct dgus_settings *settings, struct project *project)
{
    size_t index;
    json_t *item;
    json_array_foreach (json_object_get(project->layout, "touches"), index, item)
        check_background(project, settings, item);
    json_array_foreach (json_object_get(project->layout, "displays"), index, item) {
        const char *library = json_get_text(item, "library");
        check_background(project, settings, item);
        if (library && !settings->is_t5 &&
            !json_object_get(json_object_get(project->layout, "libraries"), library))
            check_picture(project, library, 0);
    }
}

void dgus_read_screen(const struct project_file *editor_file, const struct dgus_settings *settings,
                      struct project *project)
{
    json_t *ini = ini_read(&editor_file->bytes, code_page_guess(editor_file, project));
    add_backgrounds(project->layout, settings->library);
    read_size(ini, settings, project);
    find_missing_pictures(settings, project);
    read_page_names(ini, project);
    json_decref(ini);
}
