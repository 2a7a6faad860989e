/* `hmtgw probe` prints the entry for the panel on a port, or lists the ports. */
#include "cli/subcommand.h"

#include "cli/search.h"
#include "cli/settings.h"
#include "link/serial.h"

static const struct flag flags[] = {LINE_FLAGS, {0}};

static int run(const json_t *given, const char *device)
{
    struct error error;
    if (!device)
        return cli_print(serial_list());
    json_t *entry = settings_line(given, device, &error);
    struct panel_spec *spec = entry ? search_check_entry(entry, &error) : NULL;
    int status = spec && search_panel(entry, spec, true, &error)
                     ? cli_print(json_incref(entry))
                     : cli_fail(spec ? EXIT_FAILURE : EXIT_USAGE, &error);
    spec_free(spec);
    json_decref(entry);
    return status;
}

const struct subcommand probe_command = {
    "probe", "[DEVICE]", "Find a panel's protocol, framing and baud rate, or list the ports", flags,
    run};
