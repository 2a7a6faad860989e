#include "project/dgus/dgus_settings.h"

#include "project/core/files.h"

enum { USUAL_LIBRARY = 32, DIVISOR_LIMIT = 0x3FF, LOADS_INITIAL_VALUES = 0x20, DIRECTION = 0x03 };

static json_int_t nearest_baud(json_int_t exact)
{
    static const json_int_t rates[] = {1200,  2400,   4800,   9600,   19200, 38400,
                                       57600, 115200, 230400, 460800, 921600};
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        if (llabs(exact - rates[i]) <= rates[i] / 50)
            return rates[i];
    return exact;
}

static void read_baud(const struct project_file *file, size_t offset, json_int_t clock,
                      struct project *project)
{
    json_int_t divisor = (json_int_t)load_be(file->bytes.data + offset, 2);
    if (divisor && divisor <= DIVISOR_LIMIT && clock / divisor <= 4000000)
        json_object_set_new(project->entry, "baud", json_integer(nearest_baud(clock / divisor)));
    else
        project_note(project, "%s sets no baud rate; assumed 115200", file->name);
}

static bool read_t5l(const struct project_file *file, struct dgus_settings *settings,
                     struct project *project, struct error *error)
{
    enum { FLAGS = 5, LIBRARY = 8, DIVISOR = 10, CLOCK = 3225600, CRC = 0x80, REPORTS = 0x10 };
    const uint8_t *bytes = file->bytes.data;
    if (file->bytes.size < DIVISOR + 2 || memcmp(bytes, "T5LC", 4) != 0)
        return FAIL(error, ERROR_BAD_VALUE,
                    "%s: it is truncated or no T5L settings file; copy it again or remove it",
                    file->name);
    if (bytes[4] != '1') {
        project_note(
            project,
            "skipped %s, whose layout is not T5LC1; `hmtgw probe` can tell baud rate and CRC",
            file->name);
        return true;
    }
    read_baud(file, DIVISOR, CLOCK, project);
    json_object_set_new(project->entry, "framing",
                        json_string(bytes[FLAGS] & CRC ? "crc" : "basic"));
    if (bytes[LIBRARY])
        settings->library = bytes[LIBRARY];
    settings->reports = bytes[FLAGS] & REPORTS;
    settings->direction = 90 * (bytes[FLAGS] & DIRECTION);
    settings->loads_initial_values = bytes[FLAGS] & LOADS_INITIAL_VALUES;
    return true;
}

static void read_t5(const struct project_file *file, struct dgus_settings *settings,
                    struct project *project)
{
    enum { FLAGS = 8, DIVISOR = 9, CLOCK = 7833600, REPORTS = 0x80 };
    const uint8_t *bytes = file->bytes.data;
    settings->is_t5 = true;
    json_object_set_new(project->entry, "model", json_string("t5"));
    project_note(project, "%s is for a T5, on which some commands differ and are refused",
                 files_name(file->name));
    if (file->bytes.size < DIVISOR + 2 || memcmp(bytes, "T5D", 3) != 0) {
        project_note(
            project,
            "%s is truncated or has an unknown layout; `hmtgw probe` can tell the baud rate",
            file->name);
        return;
    }
    read_baud(file, DIVISOR, CLOCK, project);
    settings->reports = bytes[FLAGS] & REPORTS;
    settings->direction = 90 * (bytes[FLAGS] & DIRECTION);
    settings->loads_initial_values = bytes[FLAGS] & LOADS_INITIAL_VALUES;
}

bool dgus_read_settings(const struct dgus_files *files, struct dgus_settings *settings,
                        struct project *project, struct error *error)
{
    const struct project_file *file = files->settings.name ? &files->settings : &files->t5_settings;
    *settings = (struct dgus_settings){
        .reports = true, .loads_initial_values = true, .library = USUAL_LIBRARY};
    if (!file->name)
        project_note(project, "found no T5LCFG file; assumed 115200 baud, no CRC and uploads on; "
                              "`hmtgw probe` can tell");
    else if (file == &files->t5_settings)
        read_t5(file, settings, project);
    else if (!read_t5l(file, settings, project, error))
        return false;
    if (!settings->reports)
        project_note(project,
                     "automatic upload is off in %s, so every control's variable is polled",
                     file->name);
    return true;
}
