/* `hmtgw import` prints what an editor's project says about its panel. */
#include "cli/subcommand.h"

#include "base/file.h"
#include "base/json.h"
#include "cli/adapters.h"
#include "config/config.h"
#include "project/folder.h"

static bool check_size(const struct project *project, struct error *error)
{
    size_t count = json_array_size(json_object_get(project->entry, "variables"));
    if (count <= VARIABLE_LIMIT)
        return true;
    return FAIL(error, ERROR_TOO_LARGE,
                "the project has %zu variables, and a panel at most %d; name those that you need "
                "by hand, and reach the rest by address",
                count, VARIABLE_LIMIT);
}

/* A project says only that a text has 8 bits a character, and not in which code page. The guess
 * goes to the panel, so that the user has one place to correct. */
static void move_guessed_encoding(json_t *entry, struct project *project)
{
    const struct family *family = family_find(json_get_text(entry, "protocol"));
    json_t *variables = json_object_get(entry, "variables");
    json_t *guess = json_string(PROJECT_GUESSED_ENCODING);
    bool has_guess = false;
    size_t index;
    json_t *variable;
    json_array_foreach (variables, index, variable)
        has_guess |= json_equal(json_object_get(variable, "encoding"), guess);
    json_array_foreach (has_guess ? variables : NULL, index, variable) {
        if (json_equal(json_object_get(variable, "encoding"), guess))
            json_object_del(variable, "encoding");
        else if (json_object_get(variable, "length") && !json_object_get(variable, "encoding"))
            json_object_set_new(variable, "encoding", json_string(family->encoding));
    }
    if (has_guess) {
        json_object_set(entry, "encoding", guess);
        project_note(project, "the 8-bit texts name no code page; assumed " PROJECT_GUESSED_ENCODING
                              ", so correct \"encoding\" if the font has another");
    }
    json_decref(guess);
}

static json_t *new_entry(const json_t *given, const char *default_device)
{
    const char *id = json_get_text(given, "id");
    const char *device = json_get_text(given, "device");
    return json_pack("{ss ss}", "id", id ? id : "panel", "device",
                     device ? device : default_device);
}

static json_t *entry_alone(const json_t *given, struct project *project)
{
    json_t *entry = new_entry(given, "");
    json_object_update(entry, project->entry);
    move_guessed_encoding(entry, project);
    if (!json_object_get(given, "device"))
        project_note(project,
                     "fill in \"device\", and put this entry in the \"panels\" of a configuration");
    project_note(project, "with --full, this prints a short configuration that runs as it is");
    return entry;
}

/* Its paths are absolute, so that it may be saved anywhere. */
static json_t *whole_configuration(const json_t *given, const char *path, struct project *project,
                                   struct error *error)
{
    const char *broker = json_get_text(given, "broker");
    json_t *entry = new_entry(given, "sim");
    char *here = path_folder(".");
    char *absolute = path_join(here, path);
    json_object_set_new(entry, "project", json_text(absolute));
    json_object_set_new(entry, "project_details", json_true());
    json_object_set(entry, "canary", json_object_get(project->entry, "canary"));
    json_object_set_new(entry, "variables", json_array());
    json_t *whole = json_pack("{s{ss} s[o]}", "mqtt", "url",
                              broker ? broker : "mqtt://127.0.0.1:1883", "panels", entry);
    struct config *config = config_from_flags(whole, here, adapters, error);
    if (config)
        json_object_set_new(entry, "device", json_text(config->panels[0]->link.device));
    else
        json_replace(&whole, NULL);
    if (!json_object_get(given, "device"))
        project_note(project, "this simulates the panel; for a real one, correct \"device\"");
    config_free(config);
    free(absolute);
    free(here);
    return whole;
}

static int run(const json_t *given, const char *path)
{
    struct project project = {0};
    struct error error;
    bool is_full = json_get_flag(given, "full");
    if (!path || (json_object_get(given, "broker") && !is_full)) {
        error_set(&error, ERROR_BAD_REQUEST,
                  path ? "--broker goes with --full"
                       : "give the project's folder or zip file: hmtgw import DWIN_SET");
        return cli_fail(EXIT_USAGE, &error);
    }
    json_t *result = NULL;
    if (project_read(path, PROJECT_OWN_ROTATION, &project, &error) && check_size(&project, &error))
        result = is_full ? whole_configuration(given, path, &project, &error)
                         : entry_alone(given, &project);
    if (result)
        cli_notes(project.notes);
    if (result && !is_full) /* Reading the whole configuration has logged them already. */
        cli_notes(project.warnings);
    project_free(&project);
    return result ? cli_print(result) : cli_fail(EXIT_FAILURE, &error);
}

static const struct flag flags[] = {
    {"full", NULL, "Print a whole configuration, which runs as it is and refers to the project"},
    {"id", "ID", "The panel's name; \"panel\" by default"},
    {"device", "DEVICE", "Its serial port; with --full, the simulator by default"},
    {"broker", "URL", "With --full, the broker; mqtt://127.0.0.1:1883 by default"},
    {0},
};

const struct subcommand import_command = {
    "import", "PATH", "Print a panel entry or a configuration for an editor's project", flags, run};
