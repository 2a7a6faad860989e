#include "cli/run.h"

#include "base/json.h"
#include "cli/certificates.h"
#include "cli/needs.h"
#include "cli/output.h"
#include "cli/settings.h"
#include "cli/signals.h"
#include "cli/systemd.h"
#include "http/http.h"
#include "mqtt/mqtt.h"
#include "sparkplug/sparkplug.h"
#include "store/store.h"

#include <malloc.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

struct service {
    const json_t *given;
    struct config *config;
    struct needs needs;
    struct gateway *gateway;
    struct store *store;
    struct mqtt *mqtt;
    struct sparkplug *sparkplug;
    struct http *http;
    struct http_setup http_setup;
    int stop_fd; /* readable while a signal to stop is waiting */
};

static void prepare_process(void)
{
    struct rlimit files;
    /* With an arena for each thread, memory that one frees is of no use to the others. */
    mallopt(M_ARENA_MAX, 2); /* NOLINT(concurrency-mt-unsafe): no other thread runs yet */
    /* Left to itself, this rises after a large block is freed. Large blocks then come from the
     * heap, where all of one is in memory, used or not. */
    mallopt(M_MMAP_THRESHOLD, 256 << 10); /* NOLINT(concurrency-mt-unsafe): as above */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = MAX(files.rlim_cur, MIN(files.rlim_max, 65536));
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static bool start_http(struct service *service, const struct http_config *config,
                       const struct http_setup *setup, struct error *error)
{
    service->http = NULL;
    if (!config->json)
        return true;
    service->http = http_start(service->gateway, config, setup, error);
    if (service->http)
        return true;
    if (!config->implied)
        return false;
    log_warning("http", "%s; going on with MQTT alone", error->message);
    return true;
}

static void apply_panels(struct service *service, struct config *config)
{
    log_configure(config->log_level, config->log_as_json);
    atomic_store(&service->gateway->queues_events, config->mqtt.json != NULL);
    if (config->mqtt.json)
        outbox_set_limit(&service->gateway->outbox, config->mqtt.outbox);
    const struct mqtt_config *sparkplug = &config->sparkplug.connection;
    atomic_store(&service->gateway->keeps_history, sparkplug->json != NULL);
    if (sparkplug->json)
        outbox_set_limit(&service->gateway->history, sparkplug->outbox);
    if (service->store)
        store_set_save_interval(service->store, SECONDS(config->save_every_s));
    service->needs = needs_of(config);
    gateway_apply(service->gateway, config->panels, config->panel_count);
    config->panel_count = 0; /* the gateway has taken over the specs */
}

static bool same_json(const json_t *a, const json_t *b)
{
    return a == b || json_equal(a, b);
}

static bool can_switch(const struct config *old, const struct config *next, struct error *error)
{
    static const char *const fixed[] = {"name", "state_dir"};
    for (size_t i = 0; i < COUNT_OF(fixed); i++)
        if (!same_json(json_object_get(old->json, fixed[i]), json_object_get(next->json, fixed[i])))
            return FAIL(error, ERROR_UNSUPPORTED,
                        "\"%s\" cannot change while running; restart the gateway", fixed[i]);
    return true;
}

/* If the new server cannot start, as when its port is taken, the old one is started again. */
static bool restart_http(struct service *service, const struct http_config *config,
                         const struct http_setup *setup, struct error *error)
{
    struct error again;
    if (service->http)
        http_stop(service->http);
    if (start_http(service, config, setup, error))
        return true;
    if (!start_http(service, &service->config->http, &service->http_setup, &again))
        log_error("http", "%s", again.message);
    return false;
}

/* With HTTPS the server always starts anew, since a renewed certificate keeps its path. */
static bool switch_http(struct service *service, const struct config *next, struct error *error)
{
    struct http_setup setup;
    if (service->http && same_json(service->config->http.json, next->http.json) &&
        !next->http.cert_file)
        return true;
    if (!http_setup_load(&setup, &next->http, service->stop_fd, error) ||
        !restart_http(service, &next->http, &setup, error)) {
        http_setup_destroy(&setup);
        return false;
    }
    http_setup_destroy(&service->http_setup);
    service->http_setup = setup;
    return true;
}

/* Stops those that `next` changes; all of them if it is NULL. They say goodbye side by side. */
static void stop_broker_clients(struct service *service, const struct config *next)
{
    const struct config *old = service->config;
    bool stops_mqtt = service->mqtt && (!next || !same_json(old->mqtt.json, next->mqtt.json) ||
                                        old->mqtt.home_assistant != next->mqtt.home_assistant);
    bool stops_sparkplug =
        service->sparkplug &&
        (!next || !same_json(old->sparkplug.connection.json, next->sparkplug.connection.json));
    if (stops_mqtt)
        mqtt_ask_to_stop(service->mqtt);
    if (stops_sparkplug) {
        sparkplug_stop(service->sparkplug);
        service->sparkplug = NULL;
    }
    if (stops_mqtt) {
        mqtt_stop(service->mqtt);
        service->mqtt = NULL;
    }
}

static void start_broker_clients(struct service *service, const struct config *config)
{
    if (!service->mqtt && config->mqtt.json)
        service->mqtt = mqtt_start(service->gateway, &config->mqtt);
    if (!service->sparkplug && config->sparkplug.connection.json)
        service->sparkplug = sparkplug_start(service->gateway, &config->sparkplug);
}

static void reload(struct service *service)
{
    struct error error;
    struct config *next = settings_load(service->given, &error);
    bool had_http = service->http != NULL;
    if (!next || !can_switch(service->config, next, &error) || !certificates_check(next, &error) ||
        !needs_can_be_met(needs_of(next), needs_held(service->needs, service->gateway), &error) ||
        !switch_http(service, next, &error)) {
        log_error("gateway", "not reloaded, and %s: %s",
                  had_http && !service->http ? "HTTP is down until the next reload"
                                             : "nothing has changed",
                  error.message);
        config_free(next);
        return;
    }
    stop_broker_clients(service, next);
    apply_panels(service, next);
    gateway_prune(service->gateway);
    start_broker_clients(service, next);
    config_free(service->config);
    service->config = next;
    log_info("gateway", "reloaded");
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
        struct pollfd fd = {signal_fd, POLLIN, 0};
        if (poll_until(&fd, 1, interval ? clock_now() + interval / 4 : NEVER)) {
            if (signals_read(signal_fd) != SIGHUP)
                return;
            systemd_notify("RELOADING=1");
            reload(service);
            systemd_notify("READY=1");
        }
        if (interval)
            feed_watchdog(interval);
    }
}

/* Or the first requests would find that there is no broker. */
static void announce_connecting(struct gateway *gateway, enum part part,
                                const struct mqtt_config *config)
{
    gateway_set_part(gateway, part,
                     json_pack("{ss ss ss}", "status", "offline", "url", config->brokers->url,
                               "reason", "connecting"));
}

/* The front ends stop first, so that nothing is accepted which the panels could not save. */
static int serve(struct service *service, int signal_fd, struct error *error)
{
    struct config *config = service->config;
    apply_panels(service, config);
    if (config->mqtt.json)
        announce_connecting(service->gateway, PART_BROKER, &config->mqtt);
    if (config->sparkplug.connection.json)
        announce_connecting(service->gateway, PART_SPARKPLUG, &config->sparkplug.connection);
    if (service->store)
        store_start(service->store);
    bool ok = http_setup_load(&service->http_setup, &config->http, service->stop_fd, error) &&
              start_http(service, &config->http, &service->http_setup, error);
    bool is_stopped = !ok && poll_until(&(struct pollfd){service->stop_fd, POLLIN, 0}, 1, 0);
    if (ok) {
        gateway_prune(service->gateway);
        start_broker_clients(service, config);
        wait_for_stop(service, signal_fd);
        systemd_notify("STOPPING=1");
        log_info("gateway", "stopping");
    }
    if (service->http)
        http_stop(service->http);
    http_setup_destroy(&service->http_setup);
    stop_broker_clients(service, NULL);
    gateway_halt(service->gateway);
    if (service->store)
        store_close(service->store);
    return ok || is_stopped ? EXIT_SUCCESS : cli_fail(EXIT_FAILURE, error);
}

static int run(const json_t *given, const char *operand)
{
    (void)operand;
    struct error error;
    int signal_fd = signals_open();
    struct service service = {.given = given, .config = settings_load(given, &error)};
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
    service.gateway = gateway_new(service.config->name);
    service.store = state_dir ? store_open(service.gateway, state_dir, &error) : NULL;
    int status = state_dir && !service.store ? cli_fail(EXIT_FAILURE, &error)
                                             : serve(&service, signal_fd, &error);
    gateway_free(service.gateway);
    config_free(service.config);
    close(service.stop_fd);
    close(signal_fd);
    return status;
}

const struct subcommand run_command = {"run", NULL, "Run the gateway", settings_flags, run};
