#include "project/dgus/dgus_screen.h"

#include "base/json.h"
#include "project/core/ini.h"
#include "project/core/layout.h"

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

static bool size_of_backgrounds(const json_t *layout, struct size *size)
{
    const json_t *first = json_array_get(json_object_get(layout, "pictures"), 0);
    return first &&
           layout_picture_size(layout, PAGE_LIBRARY, (size_t)json_integer_value(first), size);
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

/* Whether a screen of this size holds all items of the list. A display's top left corner must be on
 * the screen, and three quarters of a touch area's width and height. */
static bool holds_all(const json_t *layout, const char *list, struct size size)
{
    size_t index;
    json_t *item;
    json_array_foreach (json_object_get(layout, list), index, item) {
        json_int_t share = strcmp(list, "touches") == 0 ? 3 : 0;
        if (json_get_integer(item, "x") + json_get_integer(item, "width") * share / 4 >=
                size.width ||
            json_get_integer(item, "y") + json_get_integer(item, "height") * share / 4 >=
                size.height)
            return false;
    }
    return true;
}

/* Guesses the screen's size: the first of the common ones that has room for everything. */
static struct size likely_size(const json_t *layout, bool is_t5)
{
    enum { T5_SIZES = 4 };
    static const struct size sizes[] = {{480, 272},  {272, 480},  {480, 320},  {320, 480},
                                        {800, 480},  {480, 800},  {800, 600},  {1024, 600},
                                        {600, 1024}, {1024, 768}, {1280, 800}, {1920, 1080}};
    for (size_t i = is_t5 ? 0 : T5_SIZES; i < COUNT_OF(sizes); i++)
        if (holds_all(layout, "displays", sizes[i]) && holds_all(layout, "touches", sizes[i]))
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

void dgus_read_screen(const struct project_file *editor_file, const struct dgus_settings *settings,
                      struct project *project)
{
    json_t *ini = ini_read(&editor_file->bytes);
    struct size size;
    add_backgrounds(project->layout, settings->library);
    if (!size_of_backgrounds(project->layout, &size) && !size_in_editor(ini, &size))
        size = likely_size(project->layout, settings->is_t5);
    layout_set_size(project->layout, size);
    read_page_names(ini, project);
    json_decref(ini);
}
