/* The command line, and the place where the parts of the program are put together.
 *
 * The layers below do not know which adapters exist, or how the process is started and stopped.
 * This folder does. Each subcommand is a constant `struct subcommand`; this file finds the one that
 * is named, collects its flags in a JSON object, and calls it in the main thread.
 *
 *     run                               run.c, with runner.c, needs.c, signals.c and systemd.c
 *     check, commands, schema           describe.c
 *     import, eval                      import.c, eval.c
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
    &run_command,  &check_command, &probe_command,  &selftest_command, &import_command,
    &eval_command, &sim_command,   &health_command, &commands_command, &schema_command,
};

static void print_overview(FILE *stream)
{
    fputs("hmtgw puts serial smart displays on MQTT, HTTP and WebSocket.\n\nUsage: hmtgw COMMAND "
          "[OPTIONS]\n\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(subcommands); i++)
        fprintf(stream, "  %-9s %s\n", subcommands[i]->name, subcommands[i]->summary);
    fputs("\n`hmtgw help COMMAND` explains one, and `hmtgw version` shows the version.\n", stream);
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

/* Takes over the value. */
static void add_flag(json_t *given, const struct flag *flag, json_t *value)
{
    if (flag->repeats && json_object_get(given, flag->name))
        json_array_append_new(json_object_get(given, flag->name), value);
    else
        json_object_set_new(given, flag->name, flag->repeats ? json_pack("[o]", value) : value);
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
        char *typed = xmemdup(name, size);
        nearest_offer(&nearest, typed, flag->name);
        free(typed);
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
        add_flag(given, flag, value ? json_text(value) : json_true());
        return true;
    }
    if (nearest.word)
        return FAIL(error, ERROR_BAD_REQUEST, "unknown option %.60s; did you mean --%s?", word,
                    nearest.word);
    return FAIL(error, ERROR_BAD_REQUEST, "unknown option %.60s; see `hmtgw %s --help`", word,
                subcommand->name);
}

static int run_subcommand(const struct subcommand *subcommand, char **words)
{
    json_t *given = json_object();
    const char *operand = NULL;
    struct error error;
    bool ok = true;
    for (size_t at = 0; ok && words[at]; at++) {
        /* An expression may start with a minus. */
        if (text_starts_with(words[at], subcommand->run == eval_command.run ? "--" : "-"))
            ok = take_flag(subcommand, words, &at, given, &error);
        else if (subcommand->operand && !operand)
            operand = words[at];
        else
            ok = FAIL(&error, ERROR_BAD_REQUEST, "unexpected \"%.60s\"; %ssee `hmtgw %s --help`",
                      words[at], subcommand->loads_config ? "put --config before a file, or " : "",
                      subcommand->name);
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

static const struct subcommand *find_subcommand(const char *name, struct error *error)
{
    struct nearest nearest = {0};
    for (size_t i = 0; i < COUNT_OF(subcommands); i++) {
        if (strcmp(name, subcommands[i]->name) == 0)
            return subcommands[i];
        nearest_offer(&nearest, name, subcommands[i]->name);
    }
    nearest_offer(&nearest, name, "help");
    nearest_offer(&nearest, name, "version");
    error_set(error, ERROR_BAD_REQUEST, "unknown command \"%.60s\"; %s", name,
              *name == '-' ? "a command comes first, as in `hmtgw run --config FILE`"
                           : nearest_advice(&nearest, "`hmtgw help` lists them"));
    return NULL;
}

/* `words` are those after the program's name, and there is at least one. */
static int dispatch(char **words)
{
    struct error error;
    if (has_word(words, "--version") || text_is_one_of(*words, "version -v")) {
        puts("hmtgw " HMTGW_VERSION);
        return EXIT_SUCCESS;
    }
    bool starts_with_help = text_is_one_of(*words, "help --help -h -?");
    bool wants_help = starts_with_help || has_word(words, "--help") || has_word(words, "-h");
    const char *name = starts_with_help ? words[1] : words[0];
    const struct subcommand *subcommand = name ? find_subcommand(name, &error) : NULL;
    if (subcommand)
        return help_or_run(*subcommand, wants_help, words + 1);
    if (!wants_help || (name && *name != '-' && strcmp(name, "help") != 0))
        return cli_fail(EXIT_USAGE, &error);
    print_overview(stdout);
    return EXIT_SUCCESS;
}

int main(int count, char **words)
{
    signal(SIGPIPE, SIG_IGN);
    /* A write beyond the limit on file size then fails, and is handled like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    /* jansson would report a lack of memory as bad syntax, or leave members out in silence. */
    json_set_alloc_funcs(xmalloc, free);
    json_object_seed(0);
    if (count > 1)
        return dispatch(words + 1);
    print_overview(stderr);
    return EXIT_USAGE;
}
