/* The order in which the files of a DGUS II project are read. */
#include "project/dgus/dgus.h"

#include "project/dgus/dgus_screen.h"
#include "project/dgus/dgus_usage.h"

static bool is_zero_word(const struct buffer *file, size_t at)
{
    return load_be(file->data + at, 2) == 0;
}

/* File 22 is a picture of the variables. The layout gets what is not zero, for the simulator. */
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
