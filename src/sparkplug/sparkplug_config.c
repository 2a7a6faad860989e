#include "sparkplug/sparkplug_config.h"

#include "base/json.h"
#include "config/keys/topic.h"

/* Those without a default here take it from "mqtt". */
static const struct key sparkplug_keys[] = {
    {"group", KEY_TEXT, "The group id", .required = true},
    {"node", KEY_TEXT, "The edge node's id; the gateway's name by default"},
    {"primary_host", KEY_TEXT, "The id of a host application to wait for"},
    {"aliases", KEY_FLAG, "false for a host that needs names in data messages", "true"},
    {"url", KEY_OWN, "The broker, or a list to fail over; that of mqtt by default",
     .schema = "{\"type\": [\"string\", \"array\"], \"items\": {\"type\": \"string\"}}"},
    {"client_id", KEY_TEXT, "hmtgw-spb-<group>-<node> by default"},
    {"username", KEY_SECRET, "As in mqtt; ThingsBoard takes its token here"},
    {"password", KEY_SECRET, "As in mqtt"},
    {"ca_file", KEY_PATH, "As in mqtt"},
    {"cert_file", KEY_PATH, "As in mqtt"},
    {"key_file", KEY_PATH, "As in mqtt"},
    {"alpn", KEY_TEXT, "As in mqtt"},
    {"version", KEY_WORD, "As in mqtt", .words = WORDS("auto", "5", "3.1.1")},
    {"keepalive_s", KEY_INTEGER, "As in mqtt", .min = 5, .max = 3600},
    {"max_rate", KEY_INTEGER, "As in mqtt", .max = 1000000},
    {"outbox", KEY_INTEGER, "How many events are kept while the host is away", .min = 1,
     .max = 10000000},
    {0},
};

const struct key sparkplug_top_keys[] = {
    {"sparkplug", KEY_OBJECT, "Be a Sparkplug B edge node", .members = sparkplug_keys},
    {0},
};

/* The keys go together, so none is taken if the section has the first. The list ends with NULL. */
static void inherit(json_t *json, const json_t *mqtt, const char *const *keys)
{
    if (json_object_get(json, *keys))
        return;
    for (; *keys; keys++)
        if (!json_object_get(json, *keys))
            json_object_set_new(json, *keys, json_deep_copy(json_object_get(mqtt, *keys)));
}

#define INHERIT(json, mqtt, ...) inherit(json, mqtt, (const char *const[]){__VA_ARGS__, NULL})

static void inherit_connection(json_t *json, const json_t *mqtt)
{
    INHERIT(json, mqtt, "url", "version", "max_rate", "keepalive_s");
    INHERIT(json, mqtt, "username", "password");
    INHERIT(json, mqtt, "outbox");
    if (broker_url_has_tls(json_object_get(json, "url"))) {
        INHERIT(json, mqtt, "ca_file");
        INHERIT(json, mqtt, "cert_file", "key_file");
        if (json_equal(json_object_get(json, "url"), json_object_get(mqtt, "url")))
            INHERIT(json, mqtt, "alpn");
    }
    /* Without "mqtt", what that would have by default. */
    json_object_update_missing_new(json, json_loads("{\"version\": " DEFAULT_MQTT_VERSION
                                                    ", \"max_rate\": " DEFAULT_MAX_RATE
                                                    ", \"keepalive_s\": " DEFAULT_KEEPALIVE_S
                                                    ", \"outbox\": " DEFAULT_OUTBOX "}",
                                                    0, NULL));
}

static bool check_ids(const json_t *json, struct error *error)
{
    static const char *const keys[] = {"group", "node", "primary_host"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *id = json_get_text(json, keys[i]);
        if (id && !is_topic_level(id))
            return FAIL(error, ERROR_BAD_VALUE,
                        "%s: use 1 to 64 bytes, without '/', '+', '#' or control characters",
                        keys[i]);
    }
    return true;
}

static bool read_section(const struct config *config, json_t *json,
                         struct sparkplug_config *sparkplug, struct error *error)
{
    const json_t *mqtt = json_object_get(config->json, "mqtt");
    if (!json_object_get(json, "node"))
        json_object_set_new(json, "node", json_string(config->name));
    inherit_connection(json, mqtt);
    if (!json_object_get(json, "url"))
        return FAIL(error, ERROR_BAD_REQUEST, "url: is missing; give it here, or in \"mqtt\"");
    *sparkplug = (struct sparkplug_config){.group = json_get_text(json, "group"),
                                           .node = json_get_text(json, "node"),
                                           .primary_host = json_get_text(json, "primary_host"),
                                           .aliases = json_get_flag(json, "aliases")};
    if (!json_string_length(json_object_get(json, "client_id")))
        json_object_set_new(json, "client_id",
                            json_sprintf("hmtgw-spb-%s-%s", sparkplug->group, sparkplug->node));
    if (json_equal(json_object_get(json, "client_id"), json_object_get(mqtt, "client_id")) &&
        json_equal(json_object_get(json, "url"), json_object_get(mqtt, "url")))
        return FAIL(error, ERROR_BAD_VALUE,
                    "client_id: \"mqtt\" has the same, so each would end the other's connection; "
                    "change one");
    return check_ids(json, error) && broker_config_read(json, &sparkplug->connection, error);
}

bool sparkplug_config_read(struct config *config, void **settings, struct error *error)
{
    json_t *json = json_object_get(config->json, "sparkplug");
    if (!json)
        return true;
    *settings = xalloc(sizeof(struct sparkplug_config));
    return read_section(config, json, *settings, error) || FAIL_IN(error, "sparkplug");
}

void sparkplug_config_free(void *settings)
{
    struct sparkplug_config *sparkplug = settings;
    broker_config_destroy(&sparkplug->connection);
    free(sparkplug);
}
