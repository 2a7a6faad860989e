/* Editor projects: a letter that picks the reader, then its files with "----" between them.
 * What a reader makes of them must be a valid panel. */
#include "fuzz.h"

#include "config/panel_config.h"
#include "project/project.h"

enum { FILE_COUNT = 3 };

static void split(const uint8_t *data, size_t size, struct project_file files[FILE_COUNT])
{
    for (size_t i = 0, at = 0; i < FILE_COUNT && at <= size; i++) {
        const uint8_t *end = memmem(data + at, size - at, "----", 4);
        size_t length = end ? (size_t)(end - data) - at : size - at;
        files[i] = (struct project_file){"file", exact_copy(data + at, length)};
        at += length + 4;
    }
}

static void assert_valid(json_t *entry)
{
    struct error error;
    json_object_update_new(entry, test_json("{'id': 'p', 'device': 'sim'}"));
    struct panel_spec *spec = panel_config_read(entry, "panel", "/nonexistent", &error);
    if (!spec)
        fail_msg("%s", error.message);
    spec_free(spec);
}

static void read_library(const struct buffer *library)
{
    struct error error;
    struct buffer jpeg = {0};
    json_t *layout = json_object();
    icl_describe(library, layout, &error);
    for (size_t page = 0; page < 3; page++)
        icl_extract(library, page, &jpeg, &error);
    json_decref(layout);
    buffer_free(&jpeg);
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
    const struct dgus_files dgus = {.display = files[0], .touch = files[1], .settings = files[2]};
    if (data[0] == 'i')
        read_library(&files[0].bytes);
    else if (data[0] == 't' ? topway_project_read(&files[0], &files[1], &project, &error)
                            : dgus_project_read(&dgus, &project, &error))
        assert_valid(project.entry);
    project_free(&project);
    for (size_t i = 0; i < FILE_COUNT; i++)
        buffer_free(&files[i].bytes);
    return 0;
}
