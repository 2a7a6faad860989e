/* `hmtgw sim` runs a simulated panel. Each line on standard input is an action on that panel. */
#include "base/json.h"
#include "base/thread.h"
#include "cli/signals.h"
#include "cli/subcommand.h"
#include "config/config.h"
#include "config/panel/panel_config.h"
#include "gateway/queues/notification.h"
#include "sim/host.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum { LINE_LIMIT = 65536 };

static const struct flag flags[] = {
    {"protocol", "NAME", "{families}"},
    {"link", "PATH", "Make a pty, and this symlink to it"},
    {"listen", "ADDR:PORT", "Or listen as a TCP device server"},
    {"baud", "RATE", "115200 by default"},
    {"framing", "NAME", "{framings}"},
    {"header", "HEX", "On dgus, the two bytes that start a frame"},
    {"encoding", "NAME", "Of text that is typed or peeked at"},
    {"project", "FOLDER", "An editor's project, whose pages and controls the panel gets"},
    {"no-acks", NULL, "Send no acks"},
    {"loss", "CHANCE", "Lose each byte with this chance, 0 to 1"},
    {"damage", "CHANCE", "Damage each byte with this chance"},
    {"delay-ms", "MS", "Wait this long before each answer"},
    {"adapter-ms", "MS", "Hold bytes this long, as a USB adapter does"},
    {"echo", NULL, "Echo what the host sends, as two-wire RS-485 may"},
    {"two-wire", NULL, "Let frames that overlap destroy each other"},
    {"faults", "JSON", "Any others, as the action faults takes them"},
    {"firmware", "JSON", "Its manners, as the action firmware takes them"},
    {"model", "NAME", "On dgus: t5 or dgus1, which look like a T5L"},
    {"seed", "NUMBER", "For the faults that happen by chance"},
    {0},
};

/* Words fill the parameters in order, or by name as name=value. A parameter that takes any value
 * gets the rest of the line. */
static json_t *words_to_params(const struct command *action, char *rest, struct error *error)
{
    if (*rest == '{')
        return json_parse(rest, strlen(rest), error);
    json_t *given = json_object();
    const struct param *next = action->params;
    while (rest && *(rest += strspn(rest, " \t"))) {
        bool has_next = next && next->name;
        if (has_next && next->kind == PARAM_ANY) {
            json_object_set_new(given, next->name, json_text(rest));
            break;
        }
        char *value = strsep(&rest, " \t");
        const char *name = value; /* a word too many is refused as an unknown parameter */
        if (strchr(value, '=')) {
            name = strsep(&value, "=");
        } else if (has_next) {
            name = next->name;
            next++;
        }
        json_object_set_new(given, name, json_text(value));
    }
    return given;
}

static json_t *act(struct sim_host *host, const char *name, json_t *given, struct error *error)
{
    const struct command *action = sim_action_find(name, error);
    struct args *args = given ? args_parse(action->params, given, NULL, error) : NULL;
    json_t *result = args ? sim_host_act(host, action, args, error) : NULL;
    args_free(args);
    json_decref(given);
    return result;
}

static void run_line(struct sim_host *host, char *line)
{
    struct error error;
    char *rest = text_trim(line);
    const char *name = strsep(&rest, " \t");
    if (!*name)
        return;
    const struct command *action = sim_action_find(name, &error);
    json_t *given = action ? words_to_params(action, rest ? text_trim(rest) : "", &error) : NULL;
    json_t *result = given ? act(host, name, given, &error) : NULL;
    json_t *answer = result_to_json(NULL, name, result, result ? NULL : &error);
    json_object_del(answer, "request_id");
    char *text = json_print(answer);
    puts(text);
    fflush(stdout);
    free(text);
    json_decref(answer);
    json_decref(result);
}

/* False at the end of the input. The panel runs on without it. */
static bool read_lines(struct sim_host *host, struct buffer *input)
{
    char chunk[4096];
    ssize_t size = read(STDIN_FILENO, chunk, sizeof chunk);
    buffer_add(input, size > 0 ? chunk : "\n", size > 0 ? (size_t)size : 1);
    for (uint8_t *end; (end = memchr(input->data, '\n', input->size));) {
        *end = '\0';
        run_line(host, (char *)input->data);
        buffer_consume(input, (size_t)(end - input->data) + 1);
    }
    if (input->size > LINE_LIMIT)
        buffer_truncate(input, 0);
    return size > 0;
}

static void serve(struct sim_host *host, int signal_fd)
{
    struct pollfd fds[] = {{signal_fd, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}};
    struct buffer input = {0};
    signal(SIGTTIN,
           SIG_IGN); /* Otherwise a read would stop a process that runs in the background. */
    while (!fds[0].revents)
        if (poll_until(fds, COUNT_OF(fds), NEVER) && fds[1].revents && !read_lines(host, &input))
            fds[1].fd = -1;
    buffer_free(&input);
}

static json_t *flags_to_keys(const json_t *given, const char *const (*names)[2], size_t count)
{
    json_t *picked = json_object();
    for (size_t i = 0; i < count; i++)
        json_object_set(picked, names[i][1], json_object_get(given, names[i][0]));
    return picked;
}

static struct panel_spec *read_panel(const json_t *given, struct error *error)
{
    static const char *const names[][2] = {{"protocol", "protocol"}, {"baud", "baud"},
                                           {"framing", "framing"},   {"encoding", "encoding"},
                                           {"model", "model"},       {"project", "project"},
                                           {"header", "header"}};
    if (!json_object_get(given, "link") == !json_object_get(given, "listen")) {
        error_set(error, ERROR_BAD_REQUEST, "give either --link PATH or --listen ADDR:PORT");
        return NULL;
    }
    json_t *entry = flags_to_keys(given, names, COUNT_OF(names));
    json_object_update_new(entry, json_pack("{ss ss}", "id", "sim", "device", "sim"));
    struct panel_spec *spec = panel_config_read(entry, "sim", ".", error);
    json_decref(entry);
    return spec;
}

static struct sim_host *start(const json_t *given, const struct panel_spec *spec,
                              struct error *error)
{
    const char *path = json_get_text(given, "link");
    const char *seed = json_get_text(given, "seed");
    struct endpoint endpoint;
    struct sim_options options = {
        .protocol = spec->dialect.family->name,
        .framing = spec->dialect.framing,
        .header = spec->dialect.header,
        .baud = spec->link.baud,
        .encoding = spec->dialect.encoding,
        .variables = spec->dialect.variables,
        .variable_count = spec->dialect.variable_count,
        .faults = {.no_acks = json_get_flag(given, "no-acks")},
        .seed = seed ? strtoull(seed, NULL, 10) : 1,
        .layout = spec->layout,
        .variant = json_get_text(spec->json, "model"),
    };
    if (!path && !endpoint_parse(json_get_text(given, "listen"), 0, &endpoint, error))
        return NULL;
    struct sim_host *host = path ? sim_host_on_pty(&options, path, error)
                                 : sim_host_on_port(&options, &endpoint, error);
    if (host && path)
        log_info("sim", "a %s panel is ready on %s", options.protocol, path);
    else if (host)
        log_info("sim", "a %s panel is ready on tcp://%s:%u", options.protocol, endpoint.host,
                 endpoint.port);
    return host;
}

/* Runs the action that is named like a flag, with that flag's JSON and with `more`. */
static bool act_on_flag(struct sim_host *host, const json_t *given, const char *name, json_t *more,
                        struct error *error)
{
    const char *text = json_get_text(given, name);
    json_t *params = text ? json_parse(text, strlen(text), error) : json_object();
    json_object_update_new(params, more);
    json_t *result = act(host, name, params, error);
    if (!result && text)
        error_wrap(error, "--%s", name);
    json_decref(result);
    return result != NULL;
}

static bool set_faults(struct sim_host *host, const json_t *given, struct error *error)
{
    static const char *const faults[][2] = {{"loss", "loss"},         {"damage", "damage"},
                                            {"delay-ms", "delay_ms"}, {"adapter-ms", "adapter_ms"},
                                            {"echo", "echo"},         {"two-wire", "two_wire"}};
    return act_on_flag(host, given, "faults", flags_to_keys(given, faults, COUNT_OF(faults)),
                       error) &&
           act_on_flag(host, given, "firmware", NULL, error);
}

static int run(const json_t *given, const char *operand)
{
    (void)operand;
    struct error error;
    int signal_fd = signals_open();
    struct panel_spec *spec = read_panel(given, &error);
    struct sim_host *host = spec ? start(given, spec, &error) : NULL;
    bool ready = host && set_faults(host, given, &error);
    int status = ready ? EXIT_SUCCESS
                       : cli_fail(error.code == ERROR_SYSTEM ? EXIT_FAILURE : EXIT_USAGE, &error);
    if (ready) {
        log_info("sim", "type: touch X Y, key ID, enter TYPE ADDRESS VALUE, peek TYPE ADDRESS, "
                        "power_cycle, status");
        serve(host, signal_fd);
    }
    if (host)
        sim_host_stop(host);
    spec_free(spec);
    return status;
}

const struct subcommand sim_command = {"sim", NULL, "Simulate a panel on a pty or a TCP port",
                                       flags, run};
