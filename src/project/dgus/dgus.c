/* Reads a DGUS II project.
 *
 * Such a project has no list of variables. It has only displays and touch controls, and each of
 * them names an address. So the reader collects a *usage* from each one: what it implies about the
 * data at its address. At the end, all usages of one place are merged into one variable.
 *
 *     14*.bin, displays ---------+--> usages --> sort, merge, fit --> variables
 *     13*.bin, touch controls ---+--> layout
 *
 * For example, page 1 shows 0x5000 as a number with one decimal, and page 2 has a slider that sets
 * 0x5000 from 50 to 300. The display knows the type best, and the slider adds its limits. The
 * result is one variable with a scale of 0.1 and a range of 5 to 30. If the slider does not report,
 * the variable is polled.
 *
 *     dgus_folder                  finds and loads the files
 *     dgus                         this file, which reads them in order
 *     dgus_settings                baud rate, CRC and model
 *     dgus_display, dgus_record    the display file, and one record of it
 *     dgus_texts, dgus_graphics    each kind of display
 *     dgus_touch                   the touch file
 *     dgus_screen                  the screen's size, and the pages' backgrounds and names
 *     dgus_usage, dgus_variable    merges the usages; turns one into a variable
 */
#include "project/dgus/dgus.h"

#include "project/dgus/dgus_screen.h"
#include "project/dgus/dgus_usage.h"

static bool is_zero_word(const struct buffer *file, size_t at)
{
    return load_be(file->data + at, 2) == 0;
}

/* File 22 is an image of the variable memory after a start. The runs of words that are not zero go
 * into the layout, for the simulator. */
static void read_initial_values(const struct buffer *file, json_t *layout)
{
    size_t size = MIN(file->size, 2 * (size_t)ADDRESS_END) & ~(size_t)1;
    for (size_t at = 2 * (size_t)USER_FIRST; at < size; at += 2) {
        size_t start = at;
        while (at < size && !is_zero_word(file, at))
            at += 2;
        if (at > start)
            json_array_append_new(
                json_object_get(layout, "initial"),
                json_pack("{si so}", "address", (int)(start / 2), "bytes",
                          json_stringn_nocheck((const char *)file->data + start, at - start)));
    }
}

static bool read_files(const struct dgus_files *files, struct usages *usages,
                       struct project *project, struct error *error)
{
    struct dgus_settings settings;
    if (!dgus_read_displays(&files->display, usages, project, error))
        return FAIL_IN(error, "%s", files->display.name);
    if (!dgus_read_settings(files, &settings, project, error))
        return false;
    if (!files->touch.name)
        project_note(project, "found no touch file (13*.bin)");
    else if (!dgus_read_touches(&files->touch, settings.reports, usages, project, error))
        return FAIL_IN(error, "%s", files->touch.name);
    if (settings.loads_initial_values)
        read_initial_values(&files->initial.bytes, project->layout);
    dgus_read_screen(&files->editor, &settings, project);
    usages_conclude(usages, &settings, project);
    return true;
}

bool dgus_read_files(const struct dgus_files *files, struct project *project, struct error *error)
{
    struct usages *usages = xalloc(sizeof *usages);
    json_object_set_new(project->entry, "protocol", json_string("dgus"));
    bool ok = read_files(files, usages, project, error);
    free(usages->all);
    free(usages);
    return ok;
}
