#include "project/topway/topway_page.h"

#include "base/text.h"
#include "project/core/archive.h"

#include <stdio.h>

enum { ELEMENT_LIMIT = 4096, SIDE_LIMIT = 0x7FFF, CONTROLS = 23, POOLS = 29, NESTED = 3 };
/* The newer editor ends each element with this many more bytes. */
enum { NEWER_BYTES = 132 };

int reference_number(const char *reference, const char *prefix)
{
    char digits[5];
    if (!text_starts_with(reference, prefix) ||
        sscanf(reference + strlen(prefix), "%4[0-9]", digits) != 1)
        return -1;
    return (int)strtol(digits, NULL, 10);
}

/* Reads a reference to a variable, such as "0x080002-Setpoint". */
static int read_address(struct archive *archive)
{
    char *text = archive_text(archive);
    char digits[7];
    bool is_address = sscanf(text, "0x%6[0-9A-Fa-f]", digits) == 1 && strlen(digits) == 6;
    free(text);
    return is_address ? (int)strtol(digits, NULL, 16) : NO_ADDRESS;
}

static int64_t read_written_number(struct archive *archive)
{
    char *text = archive_text(archive);
    int64_t number = strtoll(text, NULL, 10);
    free(text);
    return number;
}

static int read_coordinate(struct archive *archive)
{
    int coordinate = archive_int(archive);
    return MAX(MIN(coordinate, SIDE_LIMIT), -SIDE_LIMIT);
}

static void free_element(struct element *element)
{
    free(element->call);
    free(element->font);
    free(element->align);
    free(element->image);
    free(element->text);
    free(element->target);
    free(element->format);
}

static void read_look(struct archive *archive, struct element *element)
{
    element->box.x = read_coordinate(archive);
    element->box.y = read_coordinate(archive);
    element->box.width = read_coordinate(archive) - element->box.x;
    element->box.height = read_coordinate(archive) - element->box.y;
    archive_skip(archive, 4);
    element->back = (uint32_t)archive_int(archive);
    element->fore = (uint32_t)archive_int(archive);
    element->transparent = archive_number(archive, 2);
    archive_skip(archive, 4);
}

static void read_meaning(struct archive *archive, struct element *element)
{
    element->first = archive_int(archive);
    element->second = archive_int(archive);
    element->call = archive_text(archive);
    element->font = archive_text(archive);
    element->align = archive_text(archive);
    archive_skip_texts(archive, 1);
    element->image = archive_text(archive);
    element->text = archive_text(archive);
    element->target = archive_text(archive);
    element->address = read_address(archive);
    archive_skip_texts(archive, 2);
    int64_t decimals = read_written_number(archive);
    element->decimals = (int)MAX(MIN(decimals, 18), 0);
    element->format = archive_text(archive);
    archive_skip(archive, 4);
    archive_skip_texts(archive, 2);
    archive_skip(archive, 8);
    element->low = archive_int(archive);
    element->high = archive_int(archive);
    archive_skip(archive, 12);
    element->reports = archive_int(archive) & (REPORTS_PRESS | REPORTS_RELEASE);
}

static void read_controls(struct archive *archive, struct element *element)
{
    enum { RUN_CONTROL = 8 };
    element->enabled_by = read_address(archive);
    element->colored_by = read_address(archive);
    archive_skip_texts(archive, RUN_CONTROL - 2);
    element->run_by = read_address(archive);
    archive_skip_texts(archive, CONTROLS - RUN_CONTROL - 1);
}

/* A key that opens a popup has the popup's three elements inside its own record. */
static void read_element(struct archive *archive, bool is_newer, bool may_nest,
                         struct element *element)
{
    element->id = archive_int(archive);
    element->kind = archive_int(archive);
    read_look(archive, element);
    read_meaning(archive, element);
    bool has_popup = archive_int(archive) == 1 && may_nest;
    archive_skip_texts(archive, 3);
    archive_skip(archive, 4);
    for (int i = 0; has_popup && i < NESTED; i++) {
        struct element nested = {0};
        read_element(archive, is_newer, false, &nested);
        free_element(&nested);
    }
    archive_skip(archive, 2);
    element->min = (int64_t)archive_number(archive, 8);
    element->max = (int64_t)archive_number(archive, 8);
    archive_skip(archive, 4);
    read_controls(archive, element);
    archive_skip(archive, is_newer ? NEWER_BYTES : 0);
}

static void read_function(struct archive *archive, struct element *function)
{
    function->id = archive_int(archive);
    function->call = archive_text(archive);
    function->address = read_address(archive);
    function->text = archive_text(archive);
    archive_skip(archive, 4);
    archive_skip_texts(archive, 1);
    archive_skip(archive, 4);
    archive_skip_texts(archive, 1);
    function->max = read_written_number(archive);
    function->min = read_written_number(archive);
}

static struct element *next_of(struct archive *archive, struct elements *list)
{
    archive_skip_tag(archive);
    archive->failed |= list->count == ELEMENT_LIMIT;
    list->all = xgrow(list->all, list->count, sizeof *list->all);
    list->all[list->count] = (struct element){0};
    return &list->all[list->count++];
}

static void read_head(struct archive *archive, struct page *page)
{
    char *name = archive_text(archive);
    int number = reference_number(name, "PG");
    free(name);
    archive->failed |= number < 0;
    page->number = (size_t)MAX(number, 0);
    bool has_background = archive_int(archive);
    page->color = (uint32_t)archive_int(archive);
    page->background = archive_text(archive);
    if (!has_background)
        *page->background = '\0';
    archive_skip(archive, 4);
    archive_skip_texts(archive, 1);
    archive_skip(archive, 4);
}

/* Skips the lists in which the editor keeps track of the ids that it has given out. */
static void skip_pools(struct archive *archive)
{
    archive_skip(archive, 4);
    for (int i = 0; i < POOLS; i++) {
        archive_skip(archive, 4);
        for (size_t left = archive_count(archive); left && !archive->failed; left--)
            archive_skip(archive, 4);
    }
    archive_skip(archive, 4);
}

/* Tries one format. With `is_whole`, the page must end exactly where the file does. */
static bool read_as(const struct buffer *file, bool is_newer, bool is_whole, struct page *out)
{
    struct archive archive = {.file = file};
    struct page page = {0};
    read_head(&archive, &page);
    for (size_t left = archive_count(&archive); left && !archive.failed; left--)
        read_element(&archive, is_newer, true, next_of(&archive, &page.elements));
    for (size_t left = archive_count(&archive); left && !archive.failed; left--)
        read_function(&archive, next_of(&archive, &page.functions));
    if (is_whole)
        skip_pools(&archive);
    bool is_read = !archive.failed && (!is_whole || archive.at == file->size);
    if (is_read)
        *out = page;
    else
        page_free(&page);
    return is_read;
}

/* A page's file does not say which editor wrote it, so both formats are tried. One that ends
 * exactly at the end of the file is preferred. Failing that, the pools at the end are ignored,
 * since another editor may store them differently. */
bool page_read(const struct buffer *file, struct page *page)
{
    *page = (struct page){0};
    return read_as(file, true, true, page) || read_as(file, false, true, page) ||
           read_as(file, true, false, page) || read_as(file, false, false, page);
}

static void free_elements(struct elements *list)
{
    for (size_t i = 0; i < list->count; i++)
        free_element(&list->all[i]);
    free(list->all);
}

void page_free(struct page *page)
{
    free_elements(&page->elements);
    free_elements(&page->functions);
    free(page->background);
    *page = (struct page){0};
}
