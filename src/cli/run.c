/* `hmtgw run` puts the parts together, and then waits for signals and reloads. It owns the gateway,
 * the store and the adapters, and starts and stops them from the main thread. */
#include "cli/subcommand.h"

#include "base/json.h"
#include "cli/adapters.h"
#include "cli/needs.h"
#include "cli/runner.h"
#include "cli/search.h"
#include "cli/settings.h"
#include "cli/signals.h"
#include "cli/systemd.h"
#include "config/keys/keys.h"
#include "config/review.h"
#include "gateway/journal.h"
#include "store/store.h"

#include <malloc.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

struct service {
    const json_t *given;
    json_t *probed; /* what was found out about a panel without a protocol, or NULL */
    struct config *config;
    struct needs needs;
    struct gateway *gateway;
    struct store *store;
    struct runner *runner;
    int stop_fd; /* readable while a signal to stop is waiting */
};

static void prepare_process(void)
{
    struct rlimit files;
    /* With an arena for each thread, memory that one frees is of no use to the others. */
    mallopt(M_ARENA_MAX, 2); /* NOLINT(concurrency-mt-unsafe): no other thread runs yet */
    /* By default, glibc raises this threshold after a large block is freed. Large blocks would then
     * come from the heap, where they take memory even for the parts that are not used. */
    mallopt(M_MMAP_THRESHOLD, 256 << 10); /* NOLINT(concurrency-mt-unsafe): as above */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = MAX(files.rlim_cur, MIN(files.rlim_max, 65536));
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static void log_faults(const struct config *config)
{
    struct review review = review_config(config);
    for (size_t i = 0; i < json_array_size(review.faults); i++)
        log_warning("config", "%s", json_string_value(json_array_get(review.faults, i)));
    review_free(&review);
}

static void apply_journal(struct service *service, const struct config *config)
{
    journal_log_set_limits(&service->gateway->journal,
                           (struct journal_limits){config->journal_days, config->journal_max_mb});
}

static void apply_panels(struct service *service, struct config *config)
{
    log_configure(config->log_level, config->log_as_json);
    log_faults(config);
    if (service->store)
        store_set_save_interval(service->store, SECONDS(config->save_every_s));
    gateway_apply(service->gateway, config->panels, config->panel_count);
    config->panel_count = 0; /* the gateway has taken over the specs */
}

static bool can_switch(const struct service *service, const struct config *next,
                       struct error *error)
{
    static const char *const fixed[] = {"name", "state_dir"};
    for (size_t i = 0; i < COUNT_OF(fixed); i++)
        if (!config_has_same_keys(service->config, next, KEYS({fixed[i]})))
            return FAIL(error, ERROR_UNSUPPORTED,
                        "\"%s\" cannot change while running; restart the gateway", fixed[i]);
    return config_check_files(next, error) &&
           needs_can_be_met(needs_of(next), needs_held(service->needs, service->gateway), error);
}

/* `lost` is an adapter that was stopped for the reload and could not be started again, or NULL. */
static bool refuse_reload(struct config *next, const struct adapter *lost, struct error *error)
{
    if (lost)
        error_wrap(error, "not reloaded, and %s is down until the next reload", lost->title);
    else
        error_wrap(error, "not reloaded, and nothing has changed");
    config_free(next);
    return false;
}

/* All that can fail comes first, so that a bad configuration leaves the old one running. */
static bool reload(struct service *service, struct error *error)
{
    struct config *next = settings_load(service->given, service->probed, error);
    if (!next || !can_switch(service, next, error))
        return refuse_reload(next, NULL, error);
    struct needs needs = needs_of(next);
    runner_plan(service->runner, service->config, next);
    if (!runner_start_fallible(service->runner, error))
        return refuse_reload(next, runner_undo(service->runner), error);
    apply_journal(service, next);
    runner_stop_outdated(service->runner);
    apply_panels(service, next);
    gateway_prune(service->gateway);
    runner_finish(service->runner);
    config_free(service->config);
    service->config = next;
    service->needs = needs;
    return true;
}

/* The journal does not get the error's text. That may quote the configuration, which those who may
 * read the journal are not meant to see. */
static void reload_if_asked(struct service *service)
{
    struct gateway *gateway = service->gateway;
    struct error error;
    json_t *origin = reload_box_begin(&gateway->reload_box);
    if (!origin)
        return;
    systemd_notify("RELOADING=1");
    bool ok = reload(service, &error);
    json_t *fields = json_pack("{ss sb ss*}", "action", "reload", "ok", ok, "reason",
                               ok ? NULL : "the configuration cannot be used; the log says why");
    json_object_update_new(fields, origin);
    journal_add(gateway, NULL, "gateway", fields);
    log_always(ok ? LOG_INFO : LOG_ERROR, "gateway", "%s", ok ? "reloaded" : error.message);
    reload_box_end(&gateway->reload_box, ok ? NULL : &error);
    gateway_wake_adapters(gateway);
    systemd_notify("READY=1");
}

static void feed_watchdog(micros interval)
{
    char stuck[16];
    if (worker_find_stuck(interval / 2, stuck))
        log_error("gateway", "the thread \"%s\" is stuck; the watchdog will restart the gateway",
                  stuck);
    else
        systemd_notify("WATCHDOG=1");
}

static void wait_for_stop(struct service *service, int signal_fd)
{
    micros interval = systemd_watchdog_interval();
    systemd_notify("READY=1");
    for (;;) {
        struct reload_box *box = &service->gateway->reload_box;
        struct pollfd fds[] = {{signal_fd, POLLIN, 0}, {box->wakeup.fd, POLLIN, 0}};
        poll_until(fds, COUNT_OF(fds), interval ? clock_now() + interval / 4 : NEVER);
        if (fds[0].revents) {
            if (signals_read(signal_fd) != SIGHUP)
                return;
            reload_box_ask(box, json_object());
        }
        reload_if_asked(service);
        if (interval)
            feed_watchdog(interval);
    }
}

/* The adapters stop first, so that nothing is accepted which the panels could not save. */
static int serve(struct service *service, int signal_fd, struct error *error)
{
    service->needs = needs_of(service->config);
    journal_add(service->gateway, NULL, "gateway",
                json_pack("{ss ss}", "action", "start", "version", HMTGW_VERSION));
    service->runner = runner_new(service->gateway);
    runner_plan(service->runner, NULL, service->config);
    runner_stop_outdated(service->runner);
    apply_panels(service, service->config);
    if (service->store)
        store_start(service->store);
    bool ok = runner_start_fallible(service->runner, error);
    bool is_stopped = !ok && poll_until(&(struct pollfd){service->stop_fd, POLLIN, 0}, 1, 0);
    if (ok) {
        gateway_prune(service->gateway);
        runner_finish(service->runner);
        wait_for_stop(service, signal_fd);
        systemd_notify("STOPPING=1");
        log_info("gateway", "stopping");
    }
    runner_free(service->runner);
    gateway_halt(service->gateway);
    journal_add(service->gateway, NULL, "gateway", json_pack("{ss}", "action", "stop"));
    if (service->store)
        store_close(service->store);
    return ok || is_stopped ? EXIT_SUCCESS : cli_fail(EXIT_FAILURE, error);
}

static int run_gateway(const json_t *given, json_t *probed)
{
    struct error error;
    int signal_fd = signals_open();
    struct service service = {given, probed, settings_load(given, probed, &error)};
    if (!service.config)
        return cli_fail(EXIT_USAGE, &error);
    const char *state_dir = service.config->state_dir;
    prepare_process();
    log_configure(service.config->log_level, service.config->log_as_json);
    if (!needs_can_be_met(needs_of(service.config), service.needs, &error)) {
        config_free(service.config);
        return cli_fail(EXIT_FAILURE, &error);
    }
    log_info("gateway", "hmtgw " HMTGW_VERSION " starts as \"%s\"%s", service.config->name,
             state_dir ? "" : "; without state_dir, nothing is kept across its restarts");
    service.stop_fd = signals_open_stop();
    service.gateway = gateway_new(service.config->name, adapters, service.stop_fd);
    apply_journal(&service, service.config);
    service.store = state_dir ? store_open(service.gateway, state_dir, &error) : NULL;
    int status = state_dir && !service.store ? cli_fail(EXIT_FAILURE, &error)
                                             : serve(&service, signal_fd, &error);
    gateway_free(service.gateway);
    config_free(service.config);
    close(service.stop_fd);
    close(signal_fd);
    return status;
}

/* Returns the exit status. */
static int probe(json_t *entry)
{
    struct error error;
    struct panel_spec *spec = search_check_entry(entry, &error);
    if (!spec)
        return cli_fail(EXIT_USAGE, &error);
    bool is_found = search_panel(entry, spec, true, &error);
    spec_free(spec);
    if (!is_found) {
        error_wrap(&error, "no --protocol was given, and probing has failed");
        return cli_fail(EXIT_FAILURE, &error);
    }
    char *note = xformat("found a %s panel; with --protocol, a start does not depend on its answer",
                         json_get_text(entry, "protocol"));
    cli_note(note);
    free(note);
    return EXIT_SUCCESS;
}

/* Probing comes before the signals are taken over, so that Ctrl-C ends it at once. */
static int run(const json_t *given, const char *operand)
{
    (void)operand;
    json_t *probed = settings_to_probe(given);
    int status = probed ? probe(probed) : EXIT_SUCCESS;
    if (status == EXIT_SUCCESS)
        status = run_gateway(given, probed);
    json_decref(probed);
    return status;
}

const struct subcommand run_command = {"run", NULL, "Run the gateway",
                                       NULL,  run,  .loads_config = true};
