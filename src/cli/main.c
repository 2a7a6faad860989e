/* The command line, and the place where the parts of the program are put together.
 *
 * The layers below do not know which adapters exist, or how the process is started and stopped.
 * This folder does. Each subcommand is a constant `struct subcommand`; this file finds the one that
 * is named, collects its flags in a JSON object, and calls it in the main thread.
 *
 *     run                               run.c, with runner.c, needs.c, signals.c and systemd.c
 *     check, import, commands, schema   describe.c
 *     probe                             probe.c, with search.c
 *     selftest                          selftest.c, with search.c and selftest_port.c
 *     sim, health                       sim.c, health.c
 *
 * For example, `hmtgw run --device sim --protocol dgus` calls run.c with
 * {"device": "sim", "protocol": "dgus"}. settings.c makes a configuration of one panel from that
 * and the environment. run.c opens the store and starts the panel, and runner.c starts those
 * adapters of adapters.c that are configured. From then on the main thread only waits for signals:
 * SIGHUP reloads the configuration, and SIGTERM or SIGINT stops the gateway.
 *
 * wire.c lets the subcommands that have no engine use a link directly. */
#include "base/json.h"
#include "base/text.h"
#include "cli/settings.h"
#include "cli/subcommand.h"
#include "config/keys/family_texts.h"
#include "link/serial.h"

#include <signal.h>
#include <stdio.h>

static const struct subcommand *const subcommands[] = {
    &run_command, &check_command,  &probe_command,    &selftest_command, &import_command,
    &sim_command, &health_command, &commands_command, &schema_command,
};

static void print_overview(FILE *stream)
{
    fputs("hmtgw puts serial smart displays on MQTT, HTTP and WebSocket.\n\nUsage: hmtgw COMMAND "
          "[OPTIONS]\n\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(subcommands); i++)
        fprintf(stream, "  %-9s %s\n", subcommands[i]->name, subcommands[i]->summary);
    fputs("\nEach takes --help and --version.\n", stream);
}

static void print_help(const struct subcommand *subcommand)
{
    printf("%s.\n\nUsage: hmtgw %s [OPTIONS] %s\n\n", subcommand->summary, subcommand->name,
           subcommand->operand ? subcommand->operand : "");
    for (const struct flag *flag = subcommand->flags; flag && flag->name; flag++) {
        char *help = family_texts_expand(flag->help);
        printf("  --%s %-*s %s\n", flag->name, 24 - (int)strlen(flag->name),
               flag->argument ? flag->argument : "", help);
        free(help);
    }
    printf("  --%-25s %s\n  --%-25s %s\n", "help", "Show this", "version", "Show the version");
}

/* Takes "--name value" or "--name=value" from `words[*at]`, and leaves `*at` on the last word used.
 */
static bool take_flag(const struct subcommand *subcommand, char **words, size_t *at, json_t *given,
                      struct error *error)
{
    const char *word = words[*at];
    const char *name = word + strspn(word, "-");
    size_t size = strcspn(name, "=");
    struct nearest nearest = {0};
    for (const struct flag *flag = subcommand->flags; flag && flag->name; flag++) {
        nearest_offer(&nearest, name, flag->name);
        if (strlen(flag->name) != size || strncmp(flag->name, name, size) != 0)
            continue;
        const char *value = name[size] == '=' ? name + size + 1 : NULL;
        if (flag->argument && !value && words[*at + 1]) {
            *at += 1;
            value = words[*at];
        }
        if (flag->argument && !value)
            return FAIL(error, ERROR_BAD_REQUEST, "--%s takes %s", flag->name, flag->argument);
        if (!flag->argument && value)
            return FAIL(error, ERROR_BAD_REQUEST, "--%s takes no value", flag->name);
        json_object_set_new(given, flag->name, value ? json_text(value) : json_true());
        return true;
    }
    return FAIL(error, ERROR_BAD_REQUEST, "unknown option %.60s; did you mean --%s?", word,
                nearest.word ? nearest.word : "help");
}

static int run_subcommand(const struct subcommand *subcommand, char **words)
{
    json_t *given = json_object();
    const char *operand = NULL;
    struct error error;
    bool ok = true;
    for (size_t at = 0; ok && words[at]; at++) {
        if (words[at][0] == '-')
            ok = take_flag(subcommand, words, &at, given, &error);
        else if (subcommand->operand && !operand)
            operand = words[at];
        else
            ok = FAIL(&error, ERROR_BAD_REQUEST, "unexpected \"%.60s\"; see `hmtgw %s --help`",
                      words[at], subcommand->name);
    }
    int status = ok ? subcommand->run(given, operand) : cli_fail(EXIT_USAGE, &error);
    json_decref(given);
    serial_wait_for_closes();
    return status;
}

static int help_or_run(struct subcommand subcommand, bool wants_help, char **words)
{
    struct flag *flags = subcommand.loads_config ? settings_flags() : NULL;
    int status = EXIT_SUCCESS;
    if (flags)
        subcommand.flags = flags;
    if (wants_help)
        print_help(&subcommand);
    else
        status = run_subcommand(&subcommand, words);
    free(flags);
    return status;
}

static bool has_word(char **words, const char *word)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words != NULL;
}

int main(int count, char **words)
{
    const struct subcommand *subcommand = NULL;
    struct nearest nearest = {0};
    struct error error;
    signal(SIGPIPE, SIG_IGN);
    /* A write beyond the limit on file size then fails, and is handled like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    /* jansson would report a lack of memory as bad syntax, or leave members out in silence. */
    json_set_alloc_funcs(xmalloc, free);
    json_object_seed(0);
    for (size_t i = 0; count > 1 && i < COUNT_OF(subcommands); i++) {
        nearest_offer(&nearest, words[1], subcommands[i]->name);
        if (strcmp(words[1], subcommands[i]->name) == 0)
            subcommand = subcommands[i];
    }
    bool wants_help = has_word(words, "--help") || has_word(words, "-h");
    if (has_word(words, "--version")) {
        puts("hmtgw " HMTGW_VERSION);
    } else if (subcommand) {
        return help_or_run(*subcommand, wants_help, words + 2);
    } else if (wants_help) {
        print_overview(stdout);
    } else if (count < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    } else {
        error_set(&error, ERROR_BAD_REQUEST, "unknown command \"%.60s\"; did you mean \"%s\"?",
                  words[1], nearest.word);
        return cli_fail(EXIT_USAGE, &error);
    }
    return EXIT_SUCCESS;
}
