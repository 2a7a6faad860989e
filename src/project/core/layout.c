#include "project/core/layout.h"

#include "base/json.h"

#include <stdio.h>

enum { NUMBER_SIZE = 24 };

json_t *layout_new(void)
{
    return json_pack("{si si si s[] s{} s{} s[] s[] s[] s[] s{} s[] s[] si}", "width", 800,
                     "height", 480, "start_page", 0, "pictures", "page_colors", "libraries",
                     "displays", "touches", "functions", "pointers", "files", "initial",
                     "missing_pictures", "picture_rotation", 0);
}

json_t *layout_for_clients(const json_t *layout)
{
    json_t *copy = json_object();
    const char *key;
    json_t *member;
    json_object_foreach ((json_t *)layout, key, member)
        if (strcmp(key, "files") != 0 && strcmp(key, "initial") != 0)
            json_object_set_new(copy, key, json_deep_copy(member));
    return copy;
}

void layout_set_size(json_t *layout, struct size size)
{
    json_object_set_new(layout, "width", json_integer(size.width));
    json_object_set_new(layout, "height", json_integer(size.height));
}

json_t *layout_item(const char *kind, struct box box, json_t *details)
{
    json_t *item = json_pack("{ss si si si si}", "kind", kind, "x", box.x, "y", box.y, "width",
                             MAX(box.width, 0), "height", MAX(box.height, 0));
    json_object_update_new(item, details);
    return item;
}

void layout_add(json_t *layout, const char *list, size_t page, json_t *item)
{
    json_object_set_new(item, "page", json_integer((json_int_t)page));
    json_array_append_new(json_object_get(layout, list), item);
}

static const char *spell(size_t number, char text[NUMBER_SIZE])
{
    snprintf(text, NUMBER_SIZE, "%zu", number);
    return text;
}

void layout_add_library_file(json_t *layout, const char *library, const char *path)
{
    json_object_set_new(json_object_get(layout, "files"), library, json_string_nocheck(path));
}

void layout_add_picture(json_t *layout, const char *library, size_t index, struct size size,
                        const char *path)
{
    json_t *libraries = json_object_get(layout, "libraries");
    char number[NUMBER_SIZE];
    if (!json_object_get(libraries, library))
        json_object_set_new(libraries, library, json_object());
    json_object_set_new(json_object_get(libraries, library), spell(index, number),
                        json_pack("[ii]", size.width, size.height));
    if (!path)
        return;
    char *key = xformat("%s/%zu", library, index);
    layout_add_library_file(layout, key, path);
    free(key);
}

bool layout_picture_size(const json_t *layout, const char *library, size_t index, struct size *size)
{
    char number[NUMBER_SIZE];
    const json_t *pictures = json_object_get(json_object_get(layout, "libraries"), library);
    json_t *pair = json_object_get(pictures, spell(index, number));
    return pair && json_unpack(pair, "[ii]", &size->width, &size->height) == 0;
}

const char *layout_picture_path(const json_t *layout, const char *library, size_t index,
                                bool *is_library)
{
    const json_t *files = json_object_get(layout, "files");
    struct size size;
    if (!layout_picture_size(layout, library, index, &size))
        return NULL;
    char *key = xformat("%s/%zu", library, index);
    const char *path = json_get_text(files, key);
    free(key);
    *is_library = !path;
    return path ? path : json_get_text(files, library);
}

void layout_set_background(json_t *layout, size_t page, const char *library, size_t index)
{
    struct size size;
    bool is_library;
    const char *path = layout_picture_path(layout, library, index, &is_library);
    if (!path || !layout_picture_size(layout, library, index, &size))
        return;
    if (is_library)
        layout_add_library_file(layout, PAGE_LIBRARY, path);
    layout_add_picture(layout, PAGE_LIBRARY, page, size, is_library ? NULL : path);
    json_array_append_new(json_object_get(layout, "pictures"), json_integer((json_int_t)page));
}

bool layout_is_common_size(struct size size)
{
    static const struct size common[] = {{320, 240},  {480, 272},  {480, 320},  {480, 480},
                                         {640, 480},  {800, 480},  {854, 480},  {800, 600},
                                         {1024, 600}, {1024, 768}, {1280, 800}, {1920, 1080}};
    for (size_t i = 0; i < COUNT_OF(common); i++)
        if (MAX(size.width, size.height) == common[i].width &&
            MIN(size.width, size.height) == common[i].height)
            return true;
    return false;
}

bool layout_usual_size(const json_t *layout, const char *library, struct size *size)
{
    json_t *pictures = json_object_get(json_object_get(layout, "libraries"), library);
    json_t *counts = json_object();
    json_int_t best = 0;
    const char *index;
    json_t *pair;
    json_object_foreach (pictures, index, pair) {
        struct size each;
        char *key = json_print(pair);
        json_int_t count = json_get_integer(counts, key) + 1;
        json_object_set_new(counts, key, json_integer(count));
        json_unpack(pair, "[ii]", &each.width, &each.height);
        json_int_t score = 2 * count + layout_is_common_size(each);
        if (score > best && each.width && each.height) {
            best = score;
            *size = each;
        }
        free(key);
    }
    json_decref(counts);
    return best > 0;
}

struct size layout_turn_size(struct size size, int degrees)
{
    return degrees % 180 == 90 ? (struct size){size.height, size.width} : size;
}
