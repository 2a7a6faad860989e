/* Editor projects: a letter that picks the reader, then its files with "----" between them.
 * What a reader makes of them must be a valid panel, and a simulator must get on with it. */
#include "fuzz.h"

#include "config/panel/panel_config.h"
#include "project/core/icl.h"
#include "project/core/image_file.h"
#include "project/dgus/dgus.h"
#include "project/topway/topway.h"

enum { FILE_COUNT = 6 };

static void split(const uint8_t *data, size_t size, struct project_file files[FILE_COUNT])
{
    for (size_t i = 0, at = 0; i < FILE_COUNT && at <= size; i++) {
        const uint8_t *end = memmem(data + at, size - at, "----", 4);
        size_t length = end ? (size_t)(end - data) - at : size - at;
        files[i] =
            (struct project_file){length || !i ? "file" : NULL, exact_copy(data + at, length)};
        at += length + 4;
    }
}

static void press_everything(const struct panel_spec *spec, const json_t *layout)
{
    struct sim *sim = sim_new(&(struct sim_options){.protocol = spec->dialect.family->name,
                                                    .baud = 115200,
                                                    .encoding = spec->dialect.encoding,
                                                    .layout = layout});
    const json_t *touches = json_object_get(layout, "touches");
    for (size_t i = 0; i < MIN(json_array_size(touches), 16); i++) {
        const json_t *area = json_array_get(touches, i);
        char *page = xformat("{'page': %d}", (int)json_get_integer(area, "page"));
        char *point = xformat("{'x': %d, 'y': %d}", (int)json_get_integer(area, "x") & 0xFFF,
                              (int)json_get_integer(area, "y") & 0xFFF);
        json_decref(test_act(sim, "page", page, 0));
        json_decref(test_act(sim, "touch", point, 0));
        free(page);
        free(point);
    }
    sim_free(sim);
}

static void assert_valid(struct project *project)
{
    struct error error;
    if (json_array_size(json_object_get(project->entry, "variables")) > VARIABLE_LIMIT)
        return;
    json_object_update_new(project->entry, test_json("{'id': 'p', 'device': 'sim'}"));
    struct panel_spec *spec = panel_config_read(project->entry, "panel", "/nonexistent", &error);
    if (!spec)
        fail_msg("%s", error.message);
    press_everything(spec, project->layout);
    spec_free(spec);
}

static void read_pictures(const struct buffer *file, json_t *layout)
{
    struct error error;
    struct buffer picture = {0};
    buffer_add(&picture, buffer_text(file), file->size);
    image_file_compress(&picture);
    icl_describe(file, "32", layout, &error);
    for (size_t index = 0; index < 3; index++)
        icl_extract(file, index, &picture, &error);
    buffer_free(&picture);
}

static bool read_topway(const struct project_file *files, struct project *project)
{
    struct topway topway;
    struct error error;
    topway_begin(&topway, project);
    bool ok = topway_read_tree(&topway, &files[0], &error);
    topway_read_settings(&files[1], &files[2], project);
    for (size_t i = 3; ok && i < FILE_COUNT && files[i].name; i++)
        topway_read_page(&topway, &files[i]);
    topway_end(&topway);
    return ok;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct project_file files[FILE_COUNT] = {0};
    struct project project;
    struct error error;
    if (!size)
        return 0;
    log_configure(LOG_ERROR, false);
    project_init(&project);
    split(data + 1, size - 1, files);
    const struct dgus_files dgus = {files[0], files[1], files[2], files[3], files[4], files[5]};
    if (data[0] == 'i')
        read_pictures(&files[0].bytes, project.layout);
    else if (data[0] == 't' ? read_topway(files, &project)
                            : dgus_read_files(&dgus, &project, &error))
        assert_valid(&project);
    project_free(&project);
    for (size_t i = 0; i < FILE_COUNT; i++)
        buffer_free(&files[i].bytes);
    return 0;
}
