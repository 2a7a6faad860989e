/* A TOPWAY project's settings: Resource/Config.ini, and the start of the project file. */
#include "project/topway/topway.h"

#include "project/core/archive.h"
#include "project/core/ini.h"

enum { SIDE_LIMIT = 4096, LOWEST_BAUD = 300, HIGHEST_BAUD = 4000000 };

/* -1 if the key is absent. */
static long ini_number(const json_t *ini, const char *key)
{
    const char *text = ini_find(ini, key);
    return text ? strtol(text, NULL, 10) : -1;
}

static void read_ini(const struct project_file *file, struct project *project)
{
    json_t *ini = ini_read(&file->bytes, encoding_find("gbk"));
    long prompt = ini_number(ini, "cmd_prompt");
    long format = ini_number(ini, "cmd_format");
    if (prompt >= 0)
        json_object_set_new(project->entry, "acks", json_boolean(prompt));
    else
        project_note(project, "found no CMD_PROMPT in Resource/Config.ini; acks will be detected");
    if (format == 0)
        json_object_set_new(project->entry, "framing", json_string("basic"));
    else if (format > 0)
        project_note(
            project,
            "CMD_FORMAT is %ld, so the framing is length or crc; `hmtgw probe` can tell which",
            format);
    project_note(project, "the project names no code page that can be read; assumed cp437");
    json_decref(ini);
}

/* Returns the baud rate, which is 0 if it is unset. */
static int read_header(const struct project_file *file, struct project *project)
{
    struct archive archive = {.file = &file->bytes};
    archive_skip_texts(&archive, 1);
    struct size size = {0};
    size.width = archive_int(&archive);
    size.height = archive_int(&archive);
    archive_skip_texts(&archive, 1); /* a password */
    int baud = archive_int(&archive);
    archive_skip(&archive, 20);
    char *start = archive_text(&archive);
    int start_page = reference_number(start, "PG");
    free(start);
    if (archive.failed || MIN(size.width, size.height) < 1 ||
        MAX(size.width, size.height) > SIDE_LIMIT) {
        project_note(project, "skipped %s: it is truncated, or from an unknown editor", file->name);
        return 0;
    }
    layout_set_size(project->layout, size);
    json_object_set_new(project->layout, "start_page", json_integer(MAX(start_page, 0)));
    return baud;
}

void topway_read_settings(const struct project_file *ini, const struct project_file *header,
                          struct project *project)
{
    struct size size;
    read_ini(ini, project);
    int rotation = MAX(project->rotation, 0);
    json_object_set_new(project->layout, "picture_rotation", json_integer(rotation));
    if (layout_usual_size(project->layout, "backgrounds", &size))
        layout_set_size(project->layout, layout_turn_size(size, rotation));
    int baud = header->name ? read_header(header, project) : 0;
    if (baud >= LOWEST_BAUD && baud <= HIGHEST_BAUD)
        json_object_set_new(project->entry, "baud", json_integer(baud));
    else
        project_note(project, "the project sets no baud rate; assumed 115200");
}
