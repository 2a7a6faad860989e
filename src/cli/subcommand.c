#include "cli/subcommand.h"

#include "base/json.h"

#include <stdio.h>

void cli_note(const char *message)
{
    fputs("hmtgw: ", stderr);
    for (const char *at = message; *at; at++)
        fputc((unsigned char)*at < 0x20 ? '?' : *at, stderr);
    fputc('\n', stderr);
}

void cli_notes(const json_t *notes)
{
    for (size_t i = 0; i < json_array_size(notes); i++)
        cli_note(json_string_value(json_array_get(notes, i)));
}

int cli_fail(int status, const struct error *error)
{
    cli_note(error->message);
    return status;
}

int cli_print(json_t *result)
{
    char *text = json_print_pretty(result);
    bool ok = puts(text) >= 0 && fflush(stdout) == 0;
    free(text);
    json_decref(result);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
