/* Reads a TOPWAY editor's project.
 *
 * The project's tree lists the variables with their names and addresses, but does not say what they
 * mean. That shows only in the elements of the pages that use them. So the tree gives the basic
 * list of variables, and each element then adds *facts* about its variable, which make the detailed
 * list.
 *
 *     NAME.xml --------------------> basic variables ---+--> detailed variables
 *     Resource/Pages/PGnnnn ---+---> facts -------------+
 *                              +---> layout
 *
 * For example, the tree has the node "0x080002-Setpoint". That gives the variable `Setpoint`, whose
 * type is n16 because of its address. A number on one page shows it with one decimal, and a plus
 * key on another raises it within 50 to 300. The detailed variable has a scale of 0.1 and a range
 * of 5 to 30. It is also polled, because such a key does not report the new value.
 *
 * The format of the pages is not documented. It was worked out from public projects, and the fields
 * whose meaning is unknown or not needed are skipped.
 *
 *     topway_folder                      finds and loads the files
 *     topway                             this file, which joins what they say
 *     topway_tree, topway_settings       the tree; baud rate, framing, acks and screen size
 *     topway_page                        parses a page's file into elements
 *     topway_displays, topway_controls   each kind of element
 *     topway_variables                   names, facts, and the detailed list
 */
#include "project/topway/topway.h"

#include "base/json.h"
#include "project/core/pictures.h"
#include "protocol/core/family.h"

enum { FIRST_N16 = 0x080000, LAST_N16 = 0x08FFFE };

void topway_begin(struct topway *topway, struct project *project)
{
    *topway = (struct topway){project,       json_object(), json_object(),
                              json_object(), json_object(), json_array()};
    json_object_set_new(project->entry, "protocol", json_string("topway"));
}

/* A variable that enables an element is 1 after a start. */
static void add_enabler(struct topway *topway, int address, json_t *item)
{
    json_t *facts = topway_facts(topway, address);
    size_t size = facts ? type_size(topway_type_at(address)) : 0;
    uint8_t one[sizeof(uint64_t)];
    if (!size)
        return;
    json_object_set_new(item, "enabled_by", topway_place(address));
    if (json_get_flag(facts, "enables"))
        return;
    json_object_set_new(facts, "enables", json_true());
    store_be(one, 1, size);
    json_array_append_new(json_object_get(topway->project->layout, "initial"),
                          json_pack("{si so}", "address", address, "bytes",
                                    json_stringn_nocheck((const char *)one, size)));
}

static void check_picture(struct topway *topway, const char *library, const char *reference,
                          const char *prefix)
{
    int number = reference ? reference_number(reference, prefix) : -1;
    struct size size;
    if (number < 0 || layout_picture_size(topway->project->layout, library, (size_t)number, &size))
        return;
    char *name = xformat("%s%04d", prefix, number);
    pictures_note_missing(topway->project, name);
    free(name);
}

static void add_page(struct topway *topway, const struct page *page, const char *number)
{
    json_t *layout = topway->project->layout;
    int background = reference_number(page->background, "DP");
    if (background < 0)
        json_object_set_new(json_object_get(layout, "page_colors"), number,
                            topway_color(page->color));
    else
        layout_set_background(layout, page->number, "backgrounds", (size_t)background);
    check_picture(topway, "backgrounds", page->background, "DP");
    for (size_t i = 0; i < page->elements.count; i++) {
        const struct element *element = &page->elements.all[i];
        bool is_touch = element->kind == ELEMENT_KEY || element->kind == ELEMENT_ROUND_SLIDER;
        json_t *item = is_touch ? topway_touch(topway, element, page->number)
                                : topway_display(topway, element);
        add_enabler(topway, element->enabled_by, item);
        if (!is_touch)
            check_picture(topway, "icons", element->image, "DI");
        layout_add(layout, is_touch ? "touches" : "displays", page->number, item);
    }
    for (size_t i = 0; i < page->functions.count; i++) {
        json_t *function = topway_function(topway, &page->functions.all[i]);
        if (function)
            layout_add(layout, "functions", page->number, function);
    }
    topway->elements += page->elements.count;
}

static size_t item_count(const json_t *layout)
{
    return json_array_size(json_object_get(layout, "displays")) +
           json_array_size(json_object_get(layout, "touches")) +
           json_array_size(json_object_get(layout, "functions"));
}

void topway_read_page(struct topway *topway, const struct project_file *file)
{
    struct page page;
    bool is_read = page_read(&file->bytes, &page);
    char *number = xformat("%zu", page.number);
    if (!is_read) {
        project_note(topway->project,
                     "skipped the page %s: it is truncated, or from an unknown editor", file->name);
    } else if (json_object_get(topway->pages_read, number)) {
        project_note(topway->project, "skipped %s, which is a second page %s", file->name, number);
    } else if (item_count(topway->project->layout) >= TOPWAY_ITEM_LIMIT) {
        project_note(topway->project, "skipped the pages after the first %d elements",
                     TOPWAY_ITEM_LIMIT);
    } else {
        json_object_set_new(topway->pages_read, number, json_true());
        add_page(topway, &page, number);
    }
    free(number);
    page_free(&page);
}

static void suggest_canary(const struct topway *topway)
{
    unsigned long highest = FIRST_N16;
    const char *address;
    json_t *variable;
    json_object_foreach (topway->variables, address, variable)
        highest = MAX(highest, strtoul(address, NULL, 16));
    unsigned long canary = (highest + 0x200) & ~0xFFUL;
    if (canary <= LAST_N16)
        json_object_set_new(topway->project->entry, "canary", json_sprintf("0x%06lX", canary));
    else
        project_note(topway->project, "found no free address for a canary");
}

/* Marks the keys and functions whose variable is a float. They do not say so themselves; only a
 * number on some page does, so this has to wait until all pages are read. */
static void mark_floats(const struct topway *topway, const char *list)
{
    size_t index;
    json_t *item;
    json_array_foreach (json_object_get(topway->project->layout, list), index, item) {
        char *address = xformat("0x%06X", (unsigned)json_get_integer(item, "address"));
        const char *type = json_get_text(json_object_get(topway->facts, address), "type");
        if (type && strcmp(type, type_names[TYPE_F32]) == 0)
            json_object_set_new(item, "type", json_string(type));
        free(address);
    }
}

void topway_end(struct topway *topway)
{
    struct project *project = topway->project;
    suggest_canary(topway);
    mark_floats(topway, "touches");
    mark_floats(topway, "functions");
    json_object_set_new(project->entry, "variables", topway_detailed_variables(topway));
    /* Everything that the operator types passes through the keyboard's buffer at 0x000000. It is
     * not made optional, so that it is published only with "project_details". */
    project_find_optional_variables(project, "0x000000");
    if (json_array_size(topway->keys))
        json_object_set(project->entry, "keys", topway->keys);
    project_note(project,
                 "read %zu pages with %zu elements, and %zu variables; left out timers and "
                 "registers",
                 json_object_size(topway->pages_read), topway->elements,
                 json_object_size(topway->variables));
    json_decref(topway->variables);
    json_decref(topway->names);
    json_decref(topway->facts);
    json_decref(topway->pages_read);
    json_decref(topway->keys);
}
