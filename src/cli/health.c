/* `hmtgw health` is the health check for a container, so that its image needs no curl. */
#include "cli/subcommand.h"

#include "base/text.h"
#include "cli/settings.h"
#include "cli/wire.h"
#include "http/http.h"

#include <stdio.h>

static bool ask(struct link *link, struct error *error)
{
    static const char request[] = "GET /healthz HTTP/1.0\r\n\r\n";
    const size_t version_size = strlen("HTTP/1.1");
    const size_t needed = strlen("HTTP/1.1 200");
    micros deadline = clock_now() + SECONDS(3);
    struct buffer answer = {0};
    bool ok = link_write(link, (const uint8_t *)request, strlen(request), error);
    while (ok && answer.size < needed && clock_now() < deadline)
        ok = wire_receive(link, deadline, &answer, error);
    bool healthy =
        answer.size >= needed && text_starts_with(buffer_text(&answer) + version_size, " 200");
    buffer_free(&answer);
    if (ok && !healthy)
        return FAIL(error, ERROR_SYSTEM, "the gateway is not healthy; see its log");
    return ok;
}

static bool is_healthy(const struct http_config *http, struct error *error)
{
    if (!http)
        return FAIL(error, ERROR_UNSUPPORTED,
                    "HTTP is turned off, so there is nothing to ask; turn it on");
    const char *host = http->listen.host;
    if (strcmp(host, "0.0.0.0") == 0)
        host = "127.0.0.1";
    else if (strcmp(host, "::") == 0)
        host = "::1";
    char *device = xformat(LINK_TCP_SCHEME "[%s]:%u", host, http->listen.port);
    struct link *link = wire_open(&(struct link_settings){.device = device}, error);
    bool ok = true;
    if (!link)
        ok = FAIL(error, ERROR_OFFLINE, "no gateway listens on %s:%u", host, http->listen.port);
    else if (!http->cert_file) /* this client has no TLS, so for HTTPS an open port must do */
        ok = ask(link, error);
    if (link)
        link_free(link);
    free(device);
    return ok;
}

/* The gateway may have probed for its panel's protocol. Any will do to find its HTTP port. */
static struct config *load_config(const json_t *given, struct error *error)
{
    struct config *config = settings_load(given, NULL, error);
    json_t *guess = config ? NULL : settings_to_probe(given);
    for (const struct family *const *family = families; guess && *family && !config; family++) {
        json_object_set_new(guess, "protocol", json_string((*family)->name));
        config = settings_load(given, guess, error);
    }
    json_decref(guess);
    return config;
}

static int run(const json_t *given, const char *operand)
{
    (void)operand;
    struct error error;
    struct config *config = load_config(given, &error);
    bool ok = config && is_healthy(http_config_of(config), &error);
    config_free(config);
    if (ok)
        puts("ok");
    return ok ? EXIT_SUCCESS : cli_fail(EXIT_FAILURE, &error); /* Docker reserves status 2 */
}

const struct subcommand health_command = {
    "health", NULL, "Ask a running gateway whether it is alive", NULL, run, .loads_config = true};
