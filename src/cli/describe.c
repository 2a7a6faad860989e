/* The subcommands that only print something: check, import, commands and schema. */
#include "cli/subcommand.h"

#include "base/json.h"
#include "cli/adapters.h"
#include "cli/settings.h"
#include "gateway/parse/catalog.h"
#include "project/folder.h"

#include <stdio.h>

static bool has_variable_with_target(const struct panel_spec *spec)
{
    for (size_t i = 0; i < spec->dialect.variable_count; i++)
        if (spec->dialect.variables[i].target.topic)
            return true;
    return false;
}

static void recommend_canaries(const struct config *config)
{
    for (size_t i = 0; i < config->panel_count; i++) {
        const struct panel_spec *spec = config->panels[i];
        if (spec->has_canary || !has_variable_with_target(spec))
            continue;
        char *note = xformat("the panel \"%s\" switches devices, so give it a \"canary\"; without "
                             "one, an input during a glitch of the line cannot be told from a "
                             "restart, and is not sent",
                             spec->id);
        cli_note(note);
        free(note);
    }
}

static int check(const json_t *given, const char *operand)
{
    (void)operand;
    struct error error;
    struct config *config = settings_load(given, &error);
    bool ok = config && config_check_files(config, &error);
    if (ok)
        recommend_canaries(config);
    int status = ok ? cli_print(config_to_json(config)) : cli_fail(EXIT_USAGE, &error);
    config_free(config);
    return status;
}

static void print_notes(const json_t *notes)
{
    for (size_t i = 0; i < json_array_size(notes); i++)
        cli_note(json_string_value(json_array_get(notes, i)));
}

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

static int import(const json_t *given, const char *folder)
{
    struct project project = {0};
    struct error error;
    if (!folder) {
        error_set(&error, ERROR_BAD_REQUEST, "give the project's folder: hmtgw import DWIN_SET");
        return cli_fail(EXIT_USAGE, &error);
    }
    if (!project_read(folder, &project, &error) || !check_size(&project, &error)) {
        project_free(&project);
        return cli_fail(EXIT_FAILURE, &error);
    }
    const char *id = json_get_text(given, "id");
    const char *device = json_get_text(given, "device");
    json_t *entry = json_pack("{ss ss}", "id", id ? id : "panel", "device", device ? device : "");
    json_object_update(entry, project.entry);
    if (!device)
        project_note(&project,
                     "fill in \"device\", and put this entry in the \"panels\" of a configuration");
    print_notes(project.notes);
    if (project.warning)
        cli_note(project.warning);
    project_free(&project);
    return cli_print(entry);
}

static int list_commands(const json_t *given, const char *protocol)
{
    (void)given;
    json_t *all = json_object();
    for (const struct family *const *family = families; *family; family++)
        json_object_set_new(all, (*family)->name, catalog_commands(*family, NULL));
    json_t *chosen = json_incref(protocol ? json_object_get(all, protocol) : all);
    json_decref(all);
    if (chosen)
        return cli_print(chosen);
    cli_note("there is no such protocol; leave it out to see all");
    return EXIT_USAGE;
}

static int print_schema(const json_t *given, const char *operand)
{
    (void)given;
    (void)operand;
    return cli_print(config_schema(adapters));
}

static const struct flag import_flags[] = {
    {"id", "ID", "The panel's name; \"panel\" by default"},
    {"device", "DEVICE", "Its serial port; left empty by default"},
    {0},
};

const struct subcommand check_command = {
    "check", NULL,  "Check the configuration and print it resolved",
    NULL,    check, .loads_config = true};
const struct subcommand import_command = {
    "import", "FOLDER", "Print a panel entry for an editor's project", import_flags, import};
const struct subcommand commands_command = {
    "commands", "[PROTOCOL]", "Print the commands and their parameters", NULL, list_commands};
const struct subcommand schema_command = {"schema", NULL, "Print the configuration's JSON Schema",
                                          NULL, print_schema};
