/* Builds the layout, which says for any family what a project's pages show and where they can be
 * touched. docs/internals/layout.md has its members. The layout is a JSON object that belongs to
 * its project. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* The library that has the background of each page, under the page's number. */
#define PAGE_LIBRARY "pages"

struct box {
    int x, y, width, height;
};

struct size {
    int width, height;
};

json_t *layout_new(void);
/* A copy without the members that are only for this process, such as paths. */
json_t *layout_for_clients(const json_t *layout);
void layout_set_size(json_t *layout, struct size size);

/* A display or a touch area. Takes over `details`, which may be NULL. */
json_t *layout_item(const char *kind, struct box box, json_t *details);
/* Appends to "displays", "touches" or "functions". Takes over the item. */
void layout_add(json_t *layout, const char *list, size_t page, json_t *item);

/* Notes that the library has this picture. Without a `path`, it is in the library's own file. */
void layout_add_picture(json_t *layout, const char *library, size_t index, struct size size,
                        const char *path);
void layout_add_library_file(json_t *layout, const char *library, const char *path);
/* The picture's own file, or else its library's; NULL if the layout has no such picture. */
const char *layout_picture_path(const json_t *layout, const char *library, size_t index,
                                bool *is_library);
/* False if the library lacks the picture. */
bool layout_picture_size(const json_t *layout, const char *library, size_t index,
                         struct size *size);
/* Makes a picture the background of a page, if the library has it. */
void layout_set_background(json_t *layout, size_t page, const char *library, size_t index);

/* Whether panels are sold with this screen, upright or on its side. */
bool layout_is_common_size(struct size size);
/* The size that most pictures of the library have; of two such, a common one. False if it is empty.
 */
bool layout_usual_size(const json_t *layout, const char *library, struct size *size);
struct size layout_turn_size(struct size size, int degrees);
