/* The subcommands that only print something: check, commands and schema. */
#include "cli/subcommand.h"

#include "base/json.h"
#include "cli/adapters.h"
#include "cli/settings.h"
#include "config/review.h"
#include "gateway/parse/catalog.h"

static int check(const json_t *given, const char *operand)
{
    (void)operand;
    struct error error;
    struct config *config = settings_load(given, NULL, &error);
    if (!config || !config_check_files(config, &error)) {
        config_free(config);
        return cli_fail(EXIT_USAGE, &error);
    }
    struct review review = review_config(config);
    cli_notes(review.advice);
    cli_notes(review.faults);
    int status = json_array_size(review.faults) ? EXIT_USAGE : cli_print(config_to_json(config));
    review_free(&review);
    config_free(config);
    return status;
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

const struct subcommand check_command = {
    "check", NULL,  "Check the configuration and print it resolved",
    NULL,    check, .loads_config = true};
const struct subcommand commands_command = {
    "commands", "[PROTOCOL]", "Print the commands and their parameters", NULL, list_commands};
const struct subcommand schema_command = {"schema", NULL, "Print the configuration's JSON Schema",
                                          NULL, print_schema};
