/* `hmtgw selftest` tries a real panel, and prints the results. */
#include "cli/subcommand.h"

#include "base/json.h"
#include "cli/search.h"
#include "cli/selftest_port.h"
#include "cli/settings.h"
#include "link/serial.h"
#include "selftest/selftest.h"

static const struct flag flags[] = {
    {"scratch", "ADDRESS", "The first of 256 words that the panel's project does not use"},
    {"interactive", NULL, "Also ask for a touch, a power cycle, and what the screen shows"},
    LINE_FLAGS,
    {0},
};

static bool read_scratch(const json_t *given, const char *device, uint32_t *scratch,
                         struct error *error)
{
    const char *text = json_get_text(given, "scratch");
    if (!device || !text)
        return FAIL(error, ERROR_BAD_REQUEST,
                    "give DEVICE and --scratch ADDRESS, the first of 256 words that the panel's "
                    "project does not use");
    return address_parse(text, scratch, error) || FAIL_IN(error, "--scratch");
}

/* Probes for what the flags leave open. Returns an exit status, which comes with an error. */
static int complete_entry(json_t *entry, uint32_t scratch, struct error *error)
{
    struct panel_spec *spec = search_check_entry(entry, error);
    bool has_protocol = json_object_get(entry, "protocol");
    bool is_complete =
        has_protocol && json_object_get(entry, "baud") && json_object_get(entry, "framing");
    int status = EXIT_SUCCESS;
    if (!spec || (has_protocol && !selftest_check_scratch(spec->dialect.family, scratch, error)))
        status = EXIT_USAGE;
    else if (!is_complete && !search_panel(entry, spec, false, error))
        status = EXIT_FAILURE;
    spec_free(spec);
    serial_wait_for_closes();
    return status;
}

static int print_report(json_t *report)
{
    bool ok = json_get_flag(report, "ok");
    if (json_get_text(report, "error"))
        cli_note(json_get_text(report, "error"));
    if (!json_get_flag(report, "restored"))
        cli_note("not everything could be put back; see \"left_changed\" in the report");
    return cli_print(report) == EXIT_SUCCESS && ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int test_panel(json_t *entry, uint32_t scratch, bool is_interactive)
{
    struct error error;
    struct selftest_port port;
    struct panel_spec *spec = search_check_entry(entry, &error);
    int status;
    if (!spec || !selftest_check_scratch(spec->dialect.family, scratch, &error)) {
        status = cli_fail(EXIT_USAGE, &error);
    } else if (!selftest_port_open(&port, &spec->link, is_interactive, &error)) {
        status = cli_fail(EXIT_FAILURE, &error);
    } else {
        status = print_report(selftest_run(&port, &spec->dialect, entry, scratch));
        selftest_port_close(&port);
    }
    spec_free(spec);
    return status;
}

static int run(const json_t *given, const char *device)
{
    struct error error;
    uint32_t scratch = 0;
    json_t *entry =
        read_scratch(given, device, &scratch, &error) ? settings_line(given, device, &error) : NULL;
    int status = entry ? complete_entry(entry, scratch, &error) : EXIT_USAGE;
    status = status == EXIT_SUCCESS
                 ? test_panel(entry, scratch, json_get_flag(given, "interactive"))
                 : cli_fail(status, &error);
    json_decref(entry);
    return status;
}

const struct subcommand selftest_command = {
    "selftest", "DEVICE", "Try a real panel, and report its quirks and best settings", flags, run};
